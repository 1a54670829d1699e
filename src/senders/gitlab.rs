use crate::keys::secret::KeyFormat;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::{MIB, Success};
use crate::scheme::shorthand::{in_json, seconds, standard};

sender! {
    /// GitLab, with a signing token.
    pub fn gitlab() = "gitlab";
}

fn define() -> SchemeDefinition {
    standard(&["webhook-"])
        .key_format(KeyFormat::Base64)
        .retries(false)
        .patience(seconds(10))
        .largest_body(25 * MIB)
        .success(Success::Any2xx)
        .type_in(in_json("object_kind"))
        .into_definition()
}
