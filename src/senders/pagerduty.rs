use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::{KIB, Success};
use crate::scheme::shorthand::{body, days, in_json, seconds};

sender! {
    /// PagerDuty's v3 webhooks.
    pub fn pagerduty() = "pagerduty";
}

fn define() -> SchemeDefinition {
    body("x-pagerduty-signature")
        .separator(',')
        .prefix("v1=")
        .id(Location::json("event.id"))
        .or_id(Location::header("x-webhook-id"))
        .retry_period(days(2))
        .patience(seconds(5))
        .largest_body(256 * KIB)
        .success(Success::Any2xx)
        .issues_secret()
        .type_in(in_json("event.event_type"))
        .into_definition()
}
