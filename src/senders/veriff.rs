use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::body;

sender! {
    /// Veriff, with the shared secret key.
    pub fn veriff() = "veriff";
}

fn define() -> SchemeDefinition {
    body("x-hmac-signature").issues_secret().into_definition()
}
