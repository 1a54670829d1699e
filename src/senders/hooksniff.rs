use crate::keys::secret::KeyFormat;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::{in_json, standard};

sender! {
    /// HookSniff, and its playground. The older signature without a timestamp is never accepted.
    pub fn hooksniff() = "hooksniff";
}

fn define() -> SchemeDefinition {
    standard(&["webhook-", "x-hooksniff-"])
        .key_format(KeyFormat::Base64)
        .or_key_format(KeyFormat::Text)
        .retries(true)
        .type_in(in_json("event"))
        .into_definition()
}
