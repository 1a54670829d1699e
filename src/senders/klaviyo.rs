use crate::scheme::Location;
use crate::scheme::definition::{SchemeDefinition, TimestampFormat};
use crate::scheme::shorthand::{hours, signs};

sender! {
    /// Klaviyo's system webhooks; its flow webhooks are unsigned. The way of signing is second-hand. So is a report
    /// that its date can be five hours off, for which the window allows. A delivery is a batch: each item of `data`
    /// has its type in `topic`.
    pub fn klaviyo() = "klaviyo";
}

fn define() -> SchemeDefinition {
    signs("{body}{timestamp}", "klaviyo-signature")
        .timestamp(Location::header("klaviyo-timestamp"))
        .timestamp_format(TimestampFormat::HttpDate)
        .window(hours(25))
        .id(Location::json("data[].external_id"))
        .into_definition()
}
