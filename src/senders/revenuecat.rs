use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{minutes, seconds, token};

sender! {
    /// RevenueCat, with the whole `Authorization` value. **Nothing is signed**: the request carries the
    /// secret.
    pub fn revenuecat() = "revenuecat";
}

fn define() -> SchemeDefinition {
    token("authorization")
        .id(Location::json("event.id"))
        .retry_period(minutes(155))
        .patience(seconds(60))
        .success(Success::Only200)
        .into_definition()
}
