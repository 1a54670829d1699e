use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::standard;

sender! {
    /// Verifies webhooks from Increase.
    ///
    /// It looks like Standard Webhooks, but the key is the secret's whole text.
    ///
    /// - The signature in the header `webhook-signature` uses HMAC-SHA256. It covers `{id}.{timestamp}.{body}`.
    /// - A delivery is refused if the signed time is more than 5 minutes from now.
    /// - No event type is read, unless you say where it is with `event_type`.
    /// - Dedup recognises a repeated delivery by the header `webhook-id`.
    /// - Whether it retries a failed delivery is not known.
    ///
    /// To send a test delivery, put the secret in `WEBHOOK_SECRET` and run:
    ///
    /// ```sh
    /// tower-webhook send increase http://127.0.0.1:3000/hooks
    /// ```
    pub fn increase() = "increase";
}

fn define() -> SchemeDefinition {
    standard(&["webhook-"]).into_definition()
}
