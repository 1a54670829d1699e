use crate::parse::Encoding;
use crate::scheme::Location;
use crate::scheme::definition::delivery::Success;
use crate::scheme::definition::{SchemeDefinition, TimestampFormat};
use crate::scheme::shorthand::{hours, minutes, signs};

sender! {
    /// Cashfree Payments, with the API client secret.
    pub fn cashfree() = "cashfree";
}

fn define() -> SchemeDefinition {
    signs("{timestamp}{body}", "x-webhook-signature")
        .encoding(Encoding::Base64)
        .timestamp(Location::header("x-webhook-timestamp"))
        .timestamp_format(TimestampFormat::Millis)
        .window(hours(25))
        .retry_period(minutes(42))
        .success(Success::Asks(200))
        .issues_secret()
        .into_definition()
}
