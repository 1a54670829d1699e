use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::{days, standard};

sender! {
    /// Verifies webhooks from Hook Mesh.
    ///
    /// The secret is the endpoint's signing secret, which starts with `whsec_`. When you rotate it, hold the old and
    /// the new one for 24 hours.
    ///
    /// Its requests look like Standard Webhooks, but the key is the secret's whole text, so that scheme would refuse
    /// them.
    ///
    /// - The signature in the header `webhook-signature` uses HMAC-SHA256. It covers `{id}.{timestamp}.{body}`.
    /// - A delivery is refused if the signed time is more than 5 minutes from now.
    /// - No event type is read, unless you say where it is with `event_type`.
    /// - Dedup recognises a repeated delivery by the header `webhook-id`.
    /// - It retries a failed delivery for 2 days.
    ///
    /// To send a test delivery, put the secret in `WEBHOOK_SECRET` and run:
    ///
    /// ```sh
    /// tower-webhook send hook-mesh http://127.0.0.1:3000/hooks
    /// ```
    pub fn hook_mesh() = "hook-mesh";
}

fn define() -> SchemeDefinition {
    standard(&["webhook-"]).retry_period(days(2)).issues_secret().into_definition()
}
