use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::timed_list;

sender! {
    /// Verifies webhooks from HostedHooks.
    ///
    /// The secret is the endpoint's signing secret. It is used as text, although it looks like hex.
    ///
    /// HostedHooks retries after 202 and 204, so answer exactly 200. The name of its header is unconfirmed, so four
    /// spellings are accepted.
    ///
    /// - The signature in the header `hostedhooks-signature` uses HMAC-SHA256. It covers `{timestamp}.{body}`.
    /// - A delivery is refused if the signed time is more than 5 minutes from now.
    /// - No event type is read, unless you say where it is with `event_type`.
    /// - No id is known, so dedup needs an [identity of your own](crate::manual::dedup#identity).
    /// - It retries a failed delivery. **Only 200 counts as success.**
    ///
    /// To send a test delivery, put the secret in `WEBHOOK_SECRET` and run:
    ///
    /// ```sh
    /// tower-webhook send hostedhooks http://127.0.0.1:3000/hooks
    /// ```
    pub fn hostedhooks() = "hostedhooks";
}

fn define() -> SchemeDefinition {
    timed_list("hostedhooks-signature", "s=")
        .or_header("http_hostedhooks_signature")
        .or_header("hostedhooks_signature")
        .or_header("http-hostedhooks-signature")
        .retries(true)
        .success(Success::Only200)
        .issues_secret()
        .into_definition()
}
