use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::body;

sender! {
    /// Onfido, with the webhook's token.
    pub fn onfido() = "onfido";
}

fn define() -> SchemeDefinition {
    body("x-sha2-signature").issues_secret().into_definition()
}
