use crate::scheme::Location;
use crate::scheme::definition::delivery::Success;
use crate::scheme::definition::{SchemeDefinition, TimestampFormat};
use crate::scheme::shorthand::{seconds, signs};

sender! {
    /// Recurly's JSON webhooks.
    pub fn recurly() = "recurly";
}

fn define() -> SchemeDefinition {
    signs("{timestamp}.{body}", "recurly-signature")
        .separator(',')
        .timestamp(Location::position(0))
        .timestamp_format(TimestampFormat::Millis)
        .retries(true)
        .patience(seconds(5))
        .success(Success::Any2xx)
        .issues_secret()
        .into_definition()
}
