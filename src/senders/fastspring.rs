use crate::parse::Encoding;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::body;

sender! {
    /// FastSpring.
    pub fn fastspring() = "fastspring";
}

fn define() -> SchemeDefinition {
    body("x-fs-signature").encoding(Encoding::Base64).into_definition()
}
