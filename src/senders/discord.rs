//! Discord's two kinds of endpoint are signed alike, and each has a ping of its own.

use serde_json::json;

use super::words::{minutes, seconds, signs};
use crate::crypto::Algorithm;
use crate::scheme::{CustomScheme, Location};
use crate::secret::KeyFormat;
use crate::spec::delivery::Success;
use crate::spec::handshake::{Handshake, Reply, Stage};
use crate::spec::{RefusalStyle, Spec};

pub(super) fn interactions() -> Spec {
    let ping =
        Handshake::at(Stage::Verified, |probe| Ok(probe.says("type", "1").then(|| Reply::Json(json!({ "type": 1 })))));
    signed()
        .id(Location::json("id"))
        .retries(false)
        .patience(seconds(3))
        .success(Success::Asks(200))
        .into_spec()
        .with_handshake(ping)
}

pub(super) fn events() -> Spec {
    let ping = Handshake::at(Stage::Verified, |probe| Ok(probe.says("type", "0").then_some(Reply::NoContent)));
    signed().retry_period(minutes(10)).patience(seconds(3)).success(Success::Asks(204)).into_spec().with_handshake(ping)
}

fn signed() -> CustomScheme {
    signs("{timestamp}{body}", "x-signature-ed25519")
        .algorithm(Algorithm::Ed25519)
        .key_format(KeyFormat::Hex)
        .timestamp(Location::header("x-signature-timestamp"))
        .window(minutes(15))
        .refusals(RefusalStyle::Unauthorized)
}
