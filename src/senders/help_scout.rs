use crate::keys::crypto::Algorithm;
use crate::parse::Encoding;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::{body, in_header};

sender! {
    /// Help Scout.
    pub fn help_scout() = "help-scout";
}

fn define() -> SchemeDefinition {
    body("x-helpscout-signature")
        .algorithm(Algorithm::HmacSha1)
        .encoding(Encoding::Base64)
        .type_in(in_header("x-helpscout-event"))
        .into_definition()
}
