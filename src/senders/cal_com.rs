use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::body;

sender! {
    /// Verifies webhooks from Cal.com.
    ///
    /// - The signature in the header `x-cal-signature-256` uses HMAC-SHA256. It covers `{body}`.
    /// - No time is checked, so a captured request stays valid.
    /// - No event type is read, unless you say where it is with `event_type`.
    /// - No id is known, so dedup needs an [identity of your own](crate::manual::dedup#identity).
    /// - **By default it does not retry** a delivery that gets 503.
    ///
    /// To send a test delivery, put the secret in `WEBHOOK_SECRET` and run:
    ///
    /// ```sh
    /// tower-webhook send cal-com http://127.0.0.1:3000/hooks
    /// ```
    pub fn cal_com() = "cal-com";
}

fn define() -> SchemeDefinition {
    body("x-cal-signature-256").retries(false).into_definition()
}
