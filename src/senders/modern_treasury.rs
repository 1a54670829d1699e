use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{body, seconds};

sender! {
    /// Modern Treasury.
    pub fn modern_treasury() = "modern-treasury";
}

fn define() -> SchemeDefinition {
    body("x-signature")
        .id(Location::header("x-webhook-id"))
        .retries(true)
        .patience(seconds(5))
        .success(Success::Any2xx)
        .issues_secret()
        .into_definition()
}
