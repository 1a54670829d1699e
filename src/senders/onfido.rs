use crate::scheme::definition::Spec;
use crate::scheme::shorthand::body;

sender! {
    /// Onfido, with the webhook's token.
    pub fn onfido() = "onfido";
}

fn define() -> Spec {
    body("x-sha2-signature").issues_secret().into_spec()
}
