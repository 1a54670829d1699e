use crate::scheme::definition::Spec;
use crate::scheme::shorthand::body;

sender! {
    /// Veriff, with the shared secret key.
    pub fn veriff() = "veriff";
}

fn define() -> Spec {
    body("x-hmac-signature").issues_secret().into_spec()
}
