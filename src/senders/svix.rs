use crate::keys::secret::KeyFormat;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{hours, in_json, seconds, standard};

sender! {
    /// Svix: Standard Webhooks under `svix-*` or `webhook-*` headers.
    pub fn svix() = "svix";
}

fn define() -> SchemeDefinition {
    standard(&["svix-", "webhook-"])
        .key_format(KeyFormat::Base64)
        .ed25519_prefix("v1a,")
        .retry_period(hours(28))
        .patience(seconds(15))
        .success(Success::Any2xx)
        .type_in(in_json("type"))
        .into_definition()
}
