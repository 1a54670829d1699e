//! QStash's local development server signs with two keys that are public.

use sha2::{Digest, Sha256};

use crate::error::SecretFlaw;
use crate::keys::secret::KeyBytes;
use crate::parse::Encoding;
use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::{days, jwt};

sender! {
    /// Upstash QStash, with both of its signing keys. Needs a [public
    /// URL](crate::VerifierBuilder::public_url).
    pub fn qstash() = "qstash";
}

/// Their SHA-256.
const DEVELOPMENT_KEYS: [&str; 2] = [
    "b5f1743a394ce39b42493de7e6bc40226042491fb77bd417e40e92fcd11a8bd8",
    "54c3b917bfd471e12e0713535d69ad97584a415916ab360f4838bd23f2d70ffe",
];

fn define() -> SchemeDefinition {
    let mut definition = jwt("upstash-signature", "body")
        .encoding(Encoding::Base64Url)
        .issuer("Upstash")
        .url_claim("sub")
        .required_claims(["exp", "nbf"])
        .id(Location::header("upstash-message-id"))
        .retry_period(days(3))
        .issues_secret()
        .into_definition();
    definition.keys.finish = not_public;
    definition
}

fn not_public(key: KeyBytes) -> Result<KeyBytes, SecretFlaw> {
    let fix = "is a key of the local development server, which anyone can sign with; use your account's, or \
               for local work `Secret::from_bytes` or `{ literal = \"...\" }`";
    let is_public = DEVELOPMENT_KEYS.contains(&&*Encoding::Hex.encode(&Sha256::digest(&*key)));
    if is_public { Err(SecretFlaw::Unfit(fix)) } else { Ok(key) }
}
