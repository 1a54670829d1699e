use crate::parse::Encoding;
use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::body;

sender! {
    /// Todoist, with the app's client secret.
    pub fn todoist() = "todoist";
}

fn define() -> SchemeDefinition {
    body("x-todoist-hmac-sha256")
        .encoding(Encoding::Base64)
        .id(Location::header("x-todoist-delivery-id"))
        .retries(true)
        .success(Success::Only200)
        .issues_secret()
        .into_definition()
}
