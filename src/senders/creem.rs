use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{body, minutes};

sender! {
    /// Creem.
    pub fn creem() = "creem";
}

fn define() -> SchemeDefinition {
    body("creem-signature")
        .id(Location::json("id"))
        .retry_period(minutes(67))
        .success(Success::Asks(200))
        .issues_secret()
        .into_definition()
}
