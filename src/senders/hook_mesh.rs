use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::{days, standard};

sender! {
    /// Hook Mesh. It looks like Standard Webhooks, but the key is the secret's whole text.
    pub fn hook_mesh() = "hook-mesh";
}

fn define() -> SchemeDefinition {
    standard(&["webhook-"]).retry_period(days(2)).issues_secret().into_definition()
}
