use crate::scheme::Location;
use crate::scheme::definition::{SchemeDefinition, TimestampFormat};
use crate::scheme::shorthand::{in_json, seconds, signs};

sender! {
    /// Ghost, with the webhook's secret. **Never answer 410**, which deletes the webhook. That it retries, and that
    /// older versions send the type, are unconfirmed.
    pub fn ghost() = "ghost";
}

fn define() -> SchemeDefinition {
    signs("{body}{timestamp}", "x-ghost-signature")
        .separator(',')
        .prefix("sha256=")
        .timestamp(Location::entry("t"))
        .timestamp_format(TimestampFormat::Millis)
        .patience(seconds(2))
        .type_in(in_json("event"))
        .into_definition()
}
