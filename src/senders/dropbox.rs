//! Dropbox only says which accounts changed, so separate notifications can have the same body.

use super::words::{body, minutes, seconds};
use crate::scheme::Location;
use crate::spec::Spec;

pub(super) fn spec() -> Spec {
    let mut spec = body("x-dropbox-signature")
        .retry_period(minutes(10))
        .patience(seconds(10))
        .challenge(Location::query("challenge"))
        .issues_secret()
        .into_spec();
    spec.delivery.repeats_bodies = true;
    spec
}
