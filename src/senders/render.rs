sender! {
    /// Verifies webhooks from Render.
    ///
    /// - It uses the `standard-webhooks` scheme, and the facts below are that scheme's.
    /// - The signature in the header `webhook-signature` uses HMAC-SHA256 or Ed25519. It covers
    ///   `{id}.{timestamp}.{body}`.
    /// - A delivery is refused if the signed time is more than 5 minutes from now.
    /// - The event's type is the body's `type`.
    /// - Dedup recognises a repeated delivery by the header `webhook-id`.
    /// - Whether it retries a failed delivery is not known.
    ///
    /// To send a test delivery, put the secret in `WEBHOOK_SECRET` and run:
    ///
    /// ```sh
    /// tower-webhook send render http://127.0.0.1:3000/hooks
    /// ```
    pub fn render() = "render", same as standard_webhooks;
}
