use crate::parse::Encoding;
use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{body, seconds};

sender! {
    /// LINE's Messaging API.
    pub fn line() = "line";
}

fn define() -> SchemeDefinition {
    body("x-line-signature")
        .encoding(Encoding::Base64)
        .id(Location::json("events[].webhookEventId"))
        .retries(false)
        .patience(seconds(2))
        .success(Success::Any2xx)
        .issues_secret()
        .into_definition()
}
