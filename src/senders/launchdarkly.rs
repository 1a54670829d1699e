use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::body;

sender! {
    /// LaunchDarkly.
    pub fn launchdarkly() = "launchdarkly";
}

fn define() -> SchemeDefinition {
    body("x-ld-signature").retries(true).success(Success::Any2xx).into_definition()
}
