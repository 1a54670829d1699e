//! Meta checks an endpoint with a GET that presents a token of our choice.

use crate::error::{Rejection, RejectionKind};
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::{MIB, Success};
use crate::scheme::definition::handshake::{Answer, Handshake, HandshakeRequest, Reply, Stage, malformed};
use crate::scheme::shorthand::{body, days, in_json};

sender! {
    /// Meta: WhatsApp, Messenger and Instagram.
    pub fn meta() = "meta";
}

fn define() -> SchemeDefinition {
    body("x-hub-signature-256")
        .prefix("sha256=")
        .retry_period(days(7))
        .largest_body(3 * MIB)
        .success(Success::Only200)
        .issues_secret()
        .type_in(in_json("object"))
        .into_definition()
        .with_handshake(Handshake { needs_token: true, ..Handshake::at(Stage::UnsignedHead, subscribe) })
}

fn subscribe(probe: &HandshakeRequest<'_>) -> Answer {
    if !probe.is_get() {
        return Ok(None);
    }
    if probe.parameter("hub.mode")?.as_deref() != Some(b"subscribe") {
        return Err(malformed("`hub.mode` is not `subscribe`"));
    }
    let tokens = probe.verify_token.zip(probe.parameter("hub.verify_token")?);
    if !tokens.is_some_and(|(ours, theirs)| ours.matches(&theirs)) {
        return Err(Rejection::new(RejectionKind::InvalidSignature, "the verify token does not match"));
    }
    Ok(Some(Reply::Text(probe.challenge_in_query("hub.challenge")?)))
}
