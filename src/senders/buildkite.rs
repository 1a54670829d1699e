use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::signs;

sender! {
    /// Buildkite, set to send a signature and not the token.
    pub fn buildkite() = "buildkite";
}

fn define() -> SchemeDefinition {
    signs("{timestamp}.{body}", "x-buildkite-signature")
        .separator(',')
        .prefix("signature=")
        .timestamp(Location::entry("timestamp"))
        .into_definition()
}
