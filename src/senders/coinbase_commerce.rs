use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{body, days, in_json};

sender! {
    /// Coinbase Commerce.
    pub fn coinbase_commerce() = "coinbase-commerce";
}

fn define() -> SchemeDefinition {
    body("x-cc-webhook-signature")
        .id(Location::json("event.id"))
        .id_may_repeat(true)
        .envelope(&["id", "attempt_number", "scheduled_for"])
        .retry_period(days(3))
        .success(Success::Asks(200))
        .issues_secret()
        .type_in(in_json("event.type"))
        .into_definition()
}
