use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{body, days, seconds};

sender! {
    /// Dwolla.
    pub fn dwolla() = "dwolla";
}

fn define() -> SchemeDefinition {
    body("x-request-signature-sha-256")
        .id(Location::json("id"))
        .retry_period(days(3))
        .patience(seconds(10))
        .success(Success::Any2xx)
        .into_definition()
}
