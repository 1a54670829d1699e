use crate::keys::crypto::Algorithm;
use crate::keys::secret::KeyFormat;
use crate::parse::Encoding;
use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::{in_json, signs};

sender! {
    /// Telnyx, with the account's public key. Needs the `ed25519` feature.
    pub fn telnyx() = "telnyx";
}

fn define() -> SchemeDefinition {
    signs("{timestamp}|{body}", "telnyx-signature-ed25519")
        .algorithm(Algorithm::Ed25519)
        .encoding(Encoding::Base64)
        .key_format(KeyFormat::Base64)
        .timestamp(Location::header("telnyx-timestamp"))
        .id(Location::json("data.id"))
        .id_may_repeat(true)
        .envelope(&["meta"])
        .type_in(in_json("data.event_type"))
        .into_definition()
}
