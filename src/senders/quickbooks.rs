use crate::parse::Encoding;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::body;

sender! {
    /// QuickBooks, with the verifier token.
    pub fn quickbooks() = "quickbooks";
}

fn define() -> SchemeDefinition {
    body("intuit-signature").encoding(Encoding::Base64).issues_secret().into_definition()
}
