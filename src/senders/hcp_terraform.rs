use crate::keys::crypto::Algorithm;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::body;

sender! {
    /// HCP Terraform's notifications.
    pub fn hcp_terraform() = "hcp-terraform";
}

fn define() -> SchemeDefinition {
    body("x-tfe-notification-signature").algorithm(Algorithm::HmacSha512).success(Success::Any2xx).into_definition()
}
