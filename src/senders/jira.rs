use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::{body, in_json};

sender! {
    /// Jira's admin webhooks.
    pub fn jira() = "jira";
}

fn define() -> SchemeDefinition {
    body("x-hub-signature")
        .prefix("sha256=")
        .id(Location::header("x-atlassian-webhook-identifier"))
        .retries(true)
        .type_in(in_json("webhookEvent"))
        .into_definition()
}
