use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{body, hours};

sender! {
    /// Verifies webhooks from Alchemy.
    ///
    /// The secret is the whole signing key.
    ///
    /// - The signature in the header `x-alchemy-signature` uses HMAC-SHA256. It covers `{body}`.
    /// - No time is checked, so a captured request stays valid.
    /// - No event type is read, unless you say where it is with `event_type`.
    /// - Dedup recognises a repeated delivery by the field `id` and the body.
    /// - It retries a failed delivery for 1 hour. **Only 200 counts as success.**
    ///
    /// To send a test delivery, put the secret in `WEBHOOK_SECRET` and run:
    ///
    /// ```sh
    /// tower-webhook send alchemy http://127.0.0.1:3000/hooks
    /// ```
    pub fn alchemy() = "alchemy";
}

fn define() -> SchemeDefinition {
    body("x-alchemy-signature")
        .id(Location::json("id"))
        .id_may_repeat(true)
        .retry_period(hours(1))
        .success(Success::Only200)
        .issues_secret()
        .into_definition()
}
