use crate::scheme::Location;
use crate::scheme::definition::{SchemeDefinition, TimestampFormat};
use crate::scheme::shorthand::signs;

sender! {
    /// Orb.
    pub fn orb() = "orb";
}

fn define() -> SchemeDefinition {
    signs("v1:{timestamp}:{body}", "x-orb-signature")
        .separator(' ')
        .prefix("v1=")
        .timestamp(Location::header("x-orb-timestamp"))
        .timestamp_format(TimestampFormat::Iso8601)
        .issues_secret()
        .into_definition()
}
