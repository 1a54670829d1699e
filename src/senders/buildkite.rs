use crate::scheme::Location;
use crate::scheme::definition::Spec;
use crate::scheme::shorthand::signs;

sender! {
    /// Buildkite, set to send a signature and not the token.
    pub fn buildkite() = "buildkite";
}

fn define() -> Spec {
    signs("{timestamp}.{body}", "x-buildkite-signature")
        .separator(',')
        .prefix("signature=")
        .timestamp(Location::entry("timestamp"))
        .into_spec()
}
