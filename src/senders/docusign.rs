use crate::parse::Encoding;
use crate::scheme::CustomScheme;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::{body, in_json};

sender! {
    /// DocuSign Connect. Raise the body limit if events include documents.
    pub fn docusign() = "docusign";
}

fn define() -> SchemeDefinition {
    (2..=100)
        .map(|key| format!("x-docusign-signature-{key}"))
        .fold(body("x-docusign-signature-1"), CustomScheme::or_header)
        .encoding(Encoding::Base64)
        .issues_secret()
        .type_in(in_json("event"))
        .into_definition()
}
