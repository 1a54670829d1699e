use crate::parse::Encoding;
use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::{body, hours, in_json, seconds};

sender! {
    /// Typeform.
    pub fn typeform() = "typeform";
}

fn define() -> SchemeDefinition {
    body("typeform-signature")
        .prefix("sha256=")
        .encoding(Encoding::Base64)
        .id(Location::json("event_id"))
        .id_may_repeat(true)
        .retry_period(hours(10))
        .patience(seconds(30))
        .type_in(in_json("event_type"))
        .into_definition()
}
