use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{basic, hours, in_json};

sender! {
    /// Chargebee, with `user:password`. **Nothing is signed**: the request carries the secret.
    pub fn chargebee() = "chargebee";
}

fn define() -> SchemeDefinition {
    basic()
        .id(Location::json("id"))
        .envelope(&["webhook_status", "webhook_failure_reason", "webhooks"])
        .retry_period(hours(79))
        .success(Success::Any2xx)
        .type_in(in_json("event_type"))
        .into_definition()
}
