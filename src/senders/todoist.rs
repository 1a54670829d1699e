use crate::parse::Encoding;
use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::body;

sender! {
    /// Verifies webhooks from Todoist.
    ///
    /// The secret is the app's client secret.
    ///
    /// - The signature in the header `x-todoist-hmac-sha256` uses HMAC-SHA256. It covers `{body}`.
    /// - No time is checked, so a captured request stays valid.
    /// - No event type is read, unless you say where it is with `event_type`.
    /// - Dedup recognises a repeated delivery by the header `x-todoist-delivery-id` and the body.
    /// - It retries a failed delivery. **Only 200 counts as success.**
    ///
    /// To send a test delivery, put the secret in `WEBHOOK_SECRET` and run:
    ///
    /// ```sh
    /// tower-webhook send todoist http://127.0.0.1:3000/hooks
    /// ```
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
