use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{body, minutes};

sender! {
    /// Verifies webhooks from Creem.
    ///
    /// - The signature in the header `creem-signature` uses HMAC-SHA256. It covers `{body}`.
    /// - No time is checked, so a captured request stays valid.
    /// - No event type is read, unless you say where it is with `event_type`.
    /// - Dedup recognises a repeated delivery by the field `id`.
    /// - It retries a failed delivery for 67 minutes. It asks you to answer 200.
    ///
    /// To send a test delivery, put the secret in `WEBHOOK_SECRET` and run:
    ///
    /// ```sh
    /// tower-webhook send creem http://127.0.0.1:3000/hooks
    /// ```
    pub fn creem() = "creem";
}

fn define() -> SchemeDefinition {
    body("creem-signature")
        .id(Location::json("id"))
        .retry_period(minutes(67))
        .success(Success::Asks(200))
        .issues_secret()
        .into_definition()
}
