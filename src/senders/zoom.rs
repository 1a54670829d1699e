//! Zoom checks an endpoint by asking, in a signed request, for the MAC of a token.

use serde_json::json;

use crate::parse::Encoding;
use crate::scheme::Location;
use crate::scheme::definition::delivery::Success;
use crate::scheme::definition::handshake::{Answer, Handshake, HandshakeRequest, Reply, Stage, malformed};
use crate::scheme::definition::{SchemeDefinition, TimestampFormat};
use crate::scheme::shorthand::{hours, in_json, minutes, seconds, signs};

sender! {
    /// Zoom, with the app's secret token.
    pub fn zoom() = "zoom";
}

fn define() -> SchemeDefinition {
    signs("v0:{timestamp}:{body}", "x-zm-signature")
        .prefix("v0=")
        .timestamp(Location::header("x-zm-request-timestamp"))
        .timestamp_format(TimestampFormat::SecondsOrMillis)
        .window(hours(2))
        .retry_period(minutes(85))
        .patience(seconds(3))
        .success(Success::Asks(200))
        .issues_secret()
        .type_in(in_json("event"))
        .into_definition()
        .with_handshake(Handshake::at(Stage::Verified, url_validation))
}

fn url_validation(probe: &HandshakeRequest<'_>) -> Answer {
    if !probe.says("event", "endpoint.url_validation") {
        return Ok(None);
    }
    let token = probe.challenge_in_body("payload.plainToken")?;
    // The MAC of such a token would be a valid signature.
    if token.starts_with("v0:") {
        return Err(malformed("the token has the form of signed content"));
    }
    let mac = Encoding::Hex.encode(&probe.mac(&token)?);
    Ok(Some(Reply::Json(json!({ "plainToken": token, "encryptedToken": mac }))))
}
