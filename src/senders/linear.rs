use crate::scheme::Location;
use crate::scheme::definition::delivery::{MIB, Success};
use crate::scheme::definition::{SchemeDefinition, TimestampFormat};
use crate::scheme::shorthand::{body, in_json, minutes, seconds};

sender! {
    /// Linear.
    pub fn linear() = "linear";
}

fn define() -> SchemeDefinition {
    body("linear-signature")
        .timestamp(Location::json("webhookTimestamp"))
        .timestamp_format(TimestampFormat::Millis)
        .window(minutes(1))
        .id(Location::header("linear-delivery"))
        .envelope(&["webhookTimestamp"])
        .retries_keep_time()
        .retry_period(minutes(421))
        .patience(seconds(5))
        .largest_body(5 * MIB)
        .success(Success::Only200)
        .type_joining(in_json("type"), in_json("action"))
        .into_definition()
}
