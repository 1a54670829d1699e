use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::token;

sender! {
    /// Verifies webhooks from Flutterwave.
    ///
    /// The secret is the secret hash.
    ///
    /// - **Nothing is signed.** Each request carries the secret itself in the header `verif-hash`.
    /// - No time is checked, so a captured request stays valid.
    /// - No event type is read, unless you say where it is with `event_type`.
    /// - No id is known, so dedup needs an [identity of your own](crate::manual::dedup#identity).
    /// - It retries a failed delivery. Any 2xx counts as success.
    ///
    /// To send a test delivery, put the secret in `WEBHOOK_SECRET` and run:
    ///
    /// ```sh
    /// tower-webhook send flutterwave http://127.0.0.1:3000/hooks
    /// ```
    pub fn flutterwave() = "flutterwave";
}

fn define() -> SchemeDefinition {
    token("verif-hash").retries(true).success(Success::Any2xx).into_definition()
}
