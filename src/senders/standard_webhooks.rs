use crate::keys::secret::KeyFormat;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::{in_json, standard};

sender! {
    /// Standard Webhooks: `v1` with a `whsec_` secret, and `v1a` with a `whpk_` public key and the
    /// `ed25519` feature.
    pub fn standard_webhooks() = "standard-webhooks";
}

fn define() -> SchemeDefinition {
    standard(&["webhook-"])
        .key_format(KeyFormat::Base64)
        .ed25519_prefix("v1a,")
        .type_in(in_json("type"))
        .into_definition()
}
