use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{days, in_json, seconds, signs};

sender! {
    /// Paddle Billing. Its window is only 5 seconds.
    pub fn paddle() = "paddle";
}

fn define() -> SchemeDefinition {
    signs("{timestamp}:{body}", "paddle-signature")
        .separator(';')
        .prefix("h1=")
        .timestamp(Location::entry("ts"))
        .id(Location::json("event_id"))
        .window(seconds(5))
        .retry_period(days(3))
        .patience(seconds(5))
        .success(Success::Asks(200))
        .issues_secret()
        .type_in(in_json("event_type"))
        .into_definition()
}
