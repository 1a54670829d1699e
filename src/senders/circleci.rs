use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{body, seconds};

sender! {
    /// CircleCI.
    pub fn circleci() = "circleci";
}

fn define() -> SchemeDefinition {
    body("circleci-signature")
        .separator(',')
        .prefix("v1=")
        .id(Location::json("id"))
        .retries(true)
        .patience(seconds(10))
        .success(Success::Any2xx)
        .into_definition()
}
