//! Other ways to make a key from the same secret.

use zeroize::Zeroizing;

use super::{Case, Finding, FindingKind, Proof, scheme};
use crate::scheme::Key;
use crate::secret::{KeyBytes, KeyFormat, SECRET_PREFIX, Secret};
use crate::verify::Engine;

pub(super) fn guess(case: &Case<'_>) -> Option<(Finding, Proof)> {
    let engine = case.verifier.engine();
    let shared_secrets = case.verifier.secrets().iter().filter(|secret| engine.spec.is_shared(secret));
    let (derivation, proof) =
        shared_secrets.flat_map(derivations).take(case.tries()).find_map(|(derivation, bytes)| {
            let versions = engine.spec.versions.iter().filter(|version| version.primitive.is_shared());
            let keys: Vec<_> = versions.filter_map(|version| Key::new(0, version, &bytes).ok()).collect();
            Some((derivation, case.prove(Engine { keys: &keys, ..engine }, case.body).ok()?))
        })?;

    let scheme = scheme::that_verifies(case);
    let cause = format!("The secret is right, but this sender's key is {derivation}.");
    let fix = match &scheme {
        Some(scheme) => format!("Use the `{scheme}` scheme, which derives the key that way."),
        None => "Pass that key to `Secret::from_bytes`, or describe the sender as a custom scheme.".to_owned(),
    };
    Some((Finding::proved(FindingKind::KeyDerivation { scheme }, cause, fix), proof))
}

fn derivations(secret: &Secret) -> Vec<(&'static str, KeyBytes)> {
    let Some(text) = secret.bare_text() else {
        return Vec::new();
    };
    let without = text.strip_prefix(SECRET_PREFIX).unwrap_or(text);
    let with = Zeroizing::new([SECRET_PREFIX, without].concat());
    // Decoding drops one prefix, so a second keeps the first in.
    let doubled = Zeroizing::new([SECRET_PREFIX, &with].concat());
    let forms = [
        ("the secret as text, with `whsec_` before it", &**with, KeyFormat::Text),
        ("the secret as text, without `whsec_`", without, KeyFormat::Text),
        ("the secret decoded as base64", without, KeyFormat::Base64),
        ("the secret decoded as hex", without, KeyFormat::Hex),
        ("the secret decoded as base64 together with `whsec_`", &doubled, KeyFormat::Base64),
    ];
    forms.into_iter().filter_map(|(name, text, format)| Some((name, Secret::from(text).key(format).ok()?))).collect()
}
