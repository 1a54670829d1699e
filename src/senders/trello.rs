use crate::keys::crypto::Algorithm;
use crate::parse::Encoding;
use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::{in_json, signs};

sender! {
    /// Trello, with the application's secret. The public URL is the callback URL exactly as you registered it. The
    /// way of signing and the retries are second-hand, and the places of the type and the id are unconfirmed.
    pub fn trello() = "trello";
}

fn define() -> SchemeDefinition {
    signs("{body}{url}", "x-trello-webhook")
        .algorithm(Algorithm::HmacSha1)
        .encoding(Encoding::Base64)
        .id(Location::json("action.id"))
        .id_may_repeat(true)
        .retries(true)
        .head_handshake(true)
        .type_in(in_json("action.type"))
        .into_definition()
}
