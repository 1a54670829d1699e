use crate::scheme::definition::{RefusalStyle, SchemeDefinition};
use crate::scheme::shorthand::{body, seconds};

sender! {
    /// ClickUp. One 401 suspends its webhook, so refusals are 400.
    pub fn clickup() = "clickup";
}

fn define() -> SchemeDefinition {
    body("x-signature")
        .refusals(RefusalStyle::BadRequest)
        .retries(true)
        .patience(seconds(7))
        .issues_secret()
        .into_definition()
}
