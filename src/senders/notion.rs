use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::{body, days, in_json};

sender! {
    /// Notion, with the subscription's verification token as the secret.
    pub fn notion() = "notion";
}

fn define() -> SchemeDefinition {
    body("x-notion-signature")
        .prefix("sha256=")
        .id(Location::json("id"))
        .retry_period(days(1))
        .issues_secret()
        .type_in(in_json("type"))
        .into_definition()
}
