use crate::parse::Encoding;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::body;

sender! {
    /// Heroku.
    pub fn heroku() = "heroku";
}

fn define() -> SchemeDefinition {
    body("heroku-webhook-hmac-sha256").encoding(Encoding::Base64).into_definition()
}
