use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::body;

sender! {
    /// Verifies webhooks from Onfido.
    ///
    /// The secret is the webhook's token.
    ///
    /// - The signature in the header `x-sha2-signature` uses HMAC-SHA256. It covers `{body}`.
    /// - No time is checked, so a captured request stays valid.
    /// - No event type is read, unless you say where it is with `event_type`.
    /// - No id is known, so dedup needs an [identity of your own](crate::manual::dedup#identity).
    /// - Whether it retries a failed delivery is not known.
    ///
    /// To send a test delivery, put the secret in `WEBHOOK_SECRET` and run:
    ///
    /// ```sh
    /// tower-webhook send onfido http://127.0.0.1:3000/hooks
    /// ```
    pub fn onfido() = "onfido";
}

fn define() -> SchemeDefinition {
    body("x-sha2-signature").issues_secret().into_definition()
}
