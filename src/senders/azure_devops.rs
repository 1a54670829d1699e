use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::basic;

sender! {
    /// Azure DevOps' service hooks, with `user:password`. **Nothing is signed**: the request carries
    /// the secret.
    pub fn azure_devops() = "azure-devops";
}

fn define() -> SchemeDefinition {
    basic().retries(true).into_definition()
}
