use crate::parse::Encoding;
use crate::scheme::Location;
use crate::scheme::definition::{SchemeDefinition, TimestampFormat};
use crate::scheme::shorthand::{hours, in_json, seconds, signs};

sender! {
    /// Zendesk. The secret of its test sends is public: never configure it in production.
    pub fn zendesk() = "zendesk";
}

fn define() -> SchemeDefinition {
    signs("{timestamp}{body}", "x-zendesk-webhook-signature")
        .encoding(Encoding::Base64)
        .timestamp(Location::header("x-zendesk-webhook-signature-timestamp"))
        .timestamp_format(TimestampFormat::Rfc3339)
        .window(hours(2))
        .id(Location::header("x-zendesk-webhook-invocation-id"))
        .retries(true)
        .patience(seconds(12))
        .issues_secret()
        .type_in(in_json("type"))
        .into_definition()
}
