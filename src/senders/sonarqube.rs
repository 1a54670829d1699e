use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::{body, seconds};

sender! {
    /// SonarQube Server, with the webhook's secret. That SonarQube Cloud signs in the same way is unconfirmed, and
    /// that it never retries was read in an old revision.
    pub fn sonarqube() = "sonarqube";
}

fn define() -> SchemeDefinition {
    body("x-sonar-webhook-hmac-sha256").retries(false).patience(seconds(10)).into_definition()
}
