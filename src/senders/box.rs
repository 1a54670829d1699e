use crate::parse::Encoding;
use crate::scheme::Location;
use crate::scheme::definition::{SchemeDefinition, TimestampFormat};
use crate::scheme::shorthand::{hours, minutes, signs};

sender! {
    /// Box, with the primary key, the secondary one or both.
    pub fn r#box() = "box";
}

fn define() -> SchemeDefinition {
    signs("{body}{timestamp}", "box-signature-primary")
        .or_header("box-signature-secondary")
        .encoding(Encoding::Base64)
        .timestamp(Location::header("box-delivery-timestamp"))
        .timestamp_format(TimestampFormat::Rfc3339)
        .window(minutes(10))
        .id(Location::json("id"))
        .retry_period(hours(2))
        .issues_secret()
        .into_definition()
}
