use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{body, hours, in_json};

sender! {
    /// Greenhouse Recruiting, with the webhook's secret key. Saving a webhook sends a ping, and it stays disabled if
    /// that fails. That the ping is signed, and that retries keep their id, are unconfirmed.
    pub fn greenhouse() = "greenhouse";
}

fn define() -> SchemeDefinition {
    body("signature")
        .prefix("sha256 ")
        .id(Location::header("greenhouse-event-id"))
        .retry_period(hours(15))
        .success(Success::Asks(200))
        .type_in(in_json("action"))
        .into_definition()
}
