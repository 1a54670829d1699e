//! Intercom checks a new endpoint with an unsigned HEAD.

use crate::keys::crypto::Algorithm;
use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::{body, in_json, seconds};

sender! {
    /// Intercom.
    pub fn intercom() = "intercom";
}

fn define() -> SchemeDefinition {
    body("x-hub-signature")
        .prefix("sha1=")
        .algorithm(Algorithm::HmacSha1)
        .id(Location::json("id"))
        .retries(true)
        .patience(seconds(5))
        .issues_secret()
        .type_in(in_json("topic"))
        .head_handshake(true)
        .into_definition()
}
