use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::standard;

sender! {
    /// Increase. It looks like Standard Webhooks, but the key is the secret's whole text.
    pub fn increase() = "increase";
}

fn define() -> SchemeDefinition {
    standard(&["webhook-"]).into_definition()
}
