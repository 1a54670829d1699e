//! Dropbox only says which accounts changed, so separate notifications can have the same body.

use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::{body, minutes, seconds};

sender! {
    /// Dropbox. Separate notifications can have the same body, so never deduplicate on it.
    pub fn dropbox() = "dropbox";
}

fn define() -> SchemeDefinition {
    let mut definition = body("x-dropbox-signature")
        .retry_period(minutes(10))
        .patience(seconds(10))
        .challenge(Location::query("challenge"))
        .issues_secret()
        .into_definition();
    definition.delivery.repeats_bodies = true;
    definition
}
