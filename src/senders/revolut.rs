use crate::scheme::Location;
use crate::scheme::definition::{Spec, TimestampFormat};
use crate::scheme::shorthand::signs;

sender! {
    /// Revolut.
    pub fn revolut() = "revolut";
}

fn define() -> Spec {
    signs("v1.{timestamp}.{body}", "revolut-signature")
        .separator(',')
        .prefix("v1=")
        .timestamp(Location::header("revolut-request-timestamp"))
        .timestamp_format(TimestampFormat::Millis)
        .issues_secret()
        .into_spec()
}
