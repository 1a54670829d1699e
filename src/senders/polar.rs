use crate::keys::secret::KeyFormat;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{in_json, seconds, standard};

sender! {
    /// Polar. The key is the secret's whole text, or the decoded secret.
    pub fn polar() = "polar";
}

fn define() -> SchemeDefinition {
    standard(&["webhook-"])
        .or_key_format(KeyFormat::Base64)
        .retries(true)
        .patience(seconds(10))
        .success(Success::Any2xx)
        .type_in(in_json("type"))
        .into_definition()
}
