use crate::scheme::Location;
use crate::scheme::definition::{SchemeDefinition, TimestampFormat};
use crate::scheme::shorthand::signs;

sender! {
    /// Verifies webhooks from Retell.
    ///
    /// The secret is the API key that is marked for webhooks.
    ///
    /// - The signature in the header `x-retell-signature` uses HMAC-SHA256. It covers `{body}{timestamp}`.
    /// - A delivery is refused if the signed time is more than 5 minutes from now.
    /// - No event type is read, unless you say where it is with `event_type`.
    /// - No id is known, so dedup needs an [identity of your own](crate::manual::dedup#identity).
    /// - Whether it retries a failed delivery is not known.
    ///
    /// To send a test delivery, put the secret in `WEBHOOK_SECRET` and run:
    ///
    /// ```sh
    /// tower-webhook send retell http://127.0.0.1:3000/hooks
    /// ```
    pub fn retell() = "retell";
}

fn define() -> SchemeDefinition {
    signs("{body}{timestamp}", "x-retell-signature")
        .separator(',')
        .prefix("d=")
        .timestamp(Location::entry("v"))
        .timestamp_format(TimestampFormat::Millis)
        .issues_secret()
        .into_definition()
}
