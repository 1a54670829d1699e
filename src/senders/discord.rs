//! Discord checks an endpoint with a signed ping, and with forgeries that must get 401.

use serde_json::json;

use crate::keys::crypto::Algorithm;
use crate::keys::secret::KeyFormat;
use crate::scheme::definition::delivery::Success;
use crate::scheme::definition::handshake::{Handshake, Reply, Stage};
use crate::scheme::definition::{RefusalStyle, SchemeDefinition, TypePart};
use crate::scheme::shorthand::{minutes, seconds, signs};
use crate::scheme::{CustomScheme, Location};

sender! {
    /// Discord's interactions endpoint, with the application's public key. Needs the `ed25519` feature.
    pub fn discord() = "discord";
}

fn define() -> SchemeDefinition {
    let ping =
        Handshake::at(Stage::Verified, |probe| Ok(probe.says("type", "1").then(|| Reply::Json(json!({ "type": 1 })))));
    signed()
        .id(Location::json("id"))
        .retries(false)
        .patience(seconds(3))
        .success(Success::Asks(200))
        .type_in(TypePart::JsonScalar("type".into()))
        .into_definition()
        .with_handshake(ping)
}

pub(super) fn signed() -> CustomScheme {
    signs("{timestamp}{body}", "x-signature-ed25519")
        .algorithm(Algorithm::Ed25519)
        .key_format(KeyFormat::Hex)
        .timestamp(Location::header("x-signature-timestamp"))
        .window(minutes(15))
        .refusals(RefusalStyle::Unauthorized)
}
