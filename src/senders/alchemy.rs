use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{body, hours};

sender! {
    /// Alchemy, with the whole signing key.
    pub fn alchemy() = "alchemy";
}

fn define() -> SchemeDefinition {
    body("x-alchemy-signature")
        .id(Location::json("id"))
        .id_may_repeat(true)
        .retry_period(hours(1))
        .success(Success::Only200)
        .issues_secret()
        .into_definition()
}
