use crate::scheme::definition::Spec;
use crate::scheme::shorthand::jwt;

sender! {
    /// Netlify, with the notification's JWS secret.
    pub fn netlify() = "netlify";
}

fn define() -> Spec {
    jwt("x-webhook-signature", "sha256").issuer("netlify").into_spec()
}
