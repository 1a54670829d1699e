use crate::scheme::Location;
use crate::scheme::definition::delivery::Success;
use crate::scheme::definition::{SchemeDefinition, TimestampFormat};
use crate::scheme::shorthand::{days, signs};

sender! {
    /// Verifies webhooks from Airwallex.
    ///
    /// - The signature in the header `x-signature` uses HMAC-SHA256. It covers `{timestamp}{body}`.
    /// - A delivery is refused if the signed time is more than 4 days from now.
    /// - No event type is read, unless you say where it is with `event_type`.
    /// - Dedup recognises a repeated delivery by the field `id`.
    /// - It retries a failed delivery for 3 days. **Only 200 counts as success.**
    ///
    /// To send a test delivery, put the secret in `WEBHOOK_SECRET` and run:
    ///
    /// ```sh
    /// tower-webhook send airwallex http://127.0.0.1:3000/hooks
    /// ```
    pub fn airwallex() = "airwallex";
}

fn define() -> SchemeDefinition {
    signs("{timestamp}{body}", "x-signature")
        .timestamp(Location::header("x-timestamp"))
        .timestamp_format(TimestampFormat::Millis)
        .window(days(4))
        .id(Location::json("id"))
        .retry_period(days(3))
        .success(Success::Only200)
        .issues_secret()
        .into_definition()
}
