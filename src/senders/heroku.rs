use crate::parse::Encoding;
use crate::scheme::definition::Spec;
use crate::scheme::shorthand::body;

sender! {
    /// Heroku.
    pub fn heroku() = "heroku";
}

fn define() -> Spec {
    body("heroku-webhook-hmac-sha256").encoding(Encoding::Base64).into_spec()
}
