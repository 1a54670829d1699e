use crate::parse::Encoding;
use crate::scheme::definition::Spec;
use crate::scheme::shorthand::body;

sender! {
    /// QuickBooks, with the verifier token.
    pub fn quickbooks() = "quickbooks";
}

fn define() -> Spec {
    body("intuit-signature").encoding(Encoding::Base64).issues_secret().into_spec()
}
