use crate::parse::Encoding;
use crate::scheme::Location;
use crate::scheme::definition::{SchemeDefinition, TimestampFormat};
use crate::scheme::shorthand::{hours, minutes, timed_list};

sender! {
    /// Sanity.
    pub fn sanity() = "sanity";
}

fn define() -> SchemeDefinition {
    timed_list("sanity-webhook-signature", "v1=")
        .encoding(Encoding::Base64Url)
        .timestamp_format(TimestampFormat::Millis)
        .window(hours(1))
        .id(Location::header("idempotency-key"))
        .retry_period(minutes(1))
        .into_definition()
}
