use crate::scheme::Location;
use crate::scheme::definition::{SchemeDefinition, TimestampFormat};
use crate::scheme::shorthand::signs;

sender! {
    /// Retell, with the API key that is marked for webhooks.
    pub fn retell() = "retell";
}

fn define() -> SchemeDefinition {
    signs("{body}{timestamp}", "x-retell-signature")
        .separator(',')
        .prefix("d=")
        .timestamp(Location::entry("v"))
        .timestamp_format(TimestampFormat::Millis)
        .issues_secret()
        .into_definition()
}
