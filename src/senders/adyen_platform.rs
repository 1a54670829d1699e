use crate::keys::secret::KeyFormat;
use crate::parse::Encoding;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::{body, in_json, seconds};

sender! {
    /// Adyen's banking and management webhooks.
    pub fn adyen_platform() = "adyen-platform";
}

fn define() -> SchemeDefinition {
    body("hmacsignature")
        .encoding(Encoding::Base64)
        .key_format(KeyFormat::Hex)
        .retries(true)
        .patience(seconds(10))
        .type_in(in_json("type"))
        .into_definition()
}
