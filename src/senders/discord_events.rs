//! Discord signs its events as it does interactions, but pings with another type.

use super::discord::signed;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::definition::handshake::{Handshake, Reply, Stage};
use crate::scheme::shorthand::{in_json, minutes, seconds};

sender! {
    /// Discord's webhook events endpoint, with the application's public key. Needs the `ed25519`
    /// feature.
    pub fn discord_events() = "discord-events";
}

fn define() -> SchemeDefinition {
    let ping = Handshake::at(Stage::Verified, |probe| Ok(probe.says("type", "0").then_some(Reply::NoContent)));
    signed()
        .retry_period(minutes(10))
        .patience(seconds(3))
        .success(Success::Asks(204))
        .type_in(in_json("event.type"))
        .into_definition()
        .with_handshake(ping)
}
