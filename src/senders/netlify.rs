use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::jwt;

sender! {
    /// Netlify, with the notification's JWS secret.
    pub fn netlify() = "netlify";
}

fn define() -> SchemeDefinition {
    jwt("x-webhook-signature", "sha256").issuer("netlify").into_definition()
}
