use crate::parse::Encoding;
use crate::scheme::definition::Spec;
use crate::scheme::shorthand::body;

sender! {
    /// FastSpring.
    pub fn fastspring() = "fastspring";
}

fn define() -> Spec {
    body("x-fs-signature").encoding(Encoding::Base64).into_spec()
}
