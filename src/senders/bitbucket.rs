use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::KIB;
use crate::scheme::shorthand::{body, in_header, seconds};

sender! {
    /// Bitbucket.
    pub fn bitbucket() = "bitbucket";
}

fn define() -> SchemeDefinition {
    body("x-hub-signature")
        .prefix("sha256=")
        .id(Location::header("x-request-uuid"))
        .retries(true)
        .patience(seconds(10))
        .largest_body(256 * KIB)
        .type_in(in_header("x-event-key"))
        .into_definition()
}
