use crate::scheme::Location;
use crate::scheme::definition::{SchemeDefinition, TimestampFormat};
use crate::scheme::shorthand::signs;

sender! {
    /// Revolut.
    pub fn revolut() = "revolut";
}

fn define() -> SchemeDefinition {
    signs("v1.{timestamp}.{body}", "revolut-signature")
        .separator(',')
        .prefix("v1=")
        .timestamp(Location::header("revolut-request-timestamp"))
        .timestamp_format(TimestampFormat::Millis)
        .issues_secret()
        .into_definition()
}
