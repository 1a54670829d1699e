//! Intercom checks a new endpoint with an unsigned HEAD.

use http::Method;

use crate::keys::crypto::Algorithm;
use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::handshake::{Answer, Handshake, HandshakeRequest, Reply, Stage};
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
        .into_definition()
        .with_handshake(Handshake::at(Stage::UnsignedHead, head))
}

fn head(probe: &HandshakeRequest<'_>) -> Answer {
    Ok((probe.parts.method == Method::HEAD).then_some(Reply::Empty))
}
