//! EasyPost keys its HMAC with the secret in Unicode form NFKD, which only changes text outside ASCII.

use crate::error::SecretFlaw;
use crate::keys::secret::KeyBytes;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{body, seconds};

sender! {
    /// EasyPost.
    pub fn easypost() = "easypost";
}

fn define() -> SchemeDefinition {
    let mut definition = body("x-hmac-signature")
        .prefix("hmac-sha256-hex=")
        .retries(true)
        .patience(seconds(7))
        .success(Success::Any2xx)
        .into_definition();
    definition.keys.finish = ascii;
    definition
}

fn ascii(key: KeyBytes) -> Result<KeyBytes, SecretFlaw> {
    let fix = "is not ASCII; choose one that is, or pass its NFKD form to `Secret::from_bytes`";
    if key.is_ascii() { Ok(key) } else { Err(SecretFlaw::Unfit(fix)) }
}
