use crate::keys::secret::KeyFormat;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::{in_json, standard};

sender! {
    /// Hypeline. The key is the decoded secret, or its whole text.
    pub fn hypeline() = "hypeline";
}

fn define() -> SchemeDefinition {
    standard(&["webhook-"])
        .key_format(KeyFormat::Base64)
        .or_key_format(KeyFormat::Text)
        .retries(true)
        .type_in(in_json("type"))
        .into_definition()
}
