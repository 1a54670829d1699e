use crate::keys::secret::KeyFormat;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{body, days, seconds};

sender! {
    /// Airtable, with the `macSecretBase64` that creating the webhook returned. A delivery is only a ping, after
    /// which you fetch the changes. Answer with an empty 200 or 204. All of this is second-hand.
    pub fn airtable() = "airtable";
}

fn define() -> SchemeDefinition {
    body("x-airtable-content-mac")
        .prefix("hmac-sha256=")
        .key_format(KeyFormat::Base64)
        .retry_period(days(1))
        .patience(seconds(25))
        .success(Success::Asks(200))
        .into_definition()
}
