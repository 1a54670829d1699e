use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::{in_json, standard};

sender! {
    /// Whop. It looks like Standard Webhooks, but the key is the secret's whole text.
    pub fn whop() = "whop";
}

fn define() -> SchemeDefinition {
    standard(&["webhook-"]).issues_secret().type_in(in_json("type")).into_definition()
}
