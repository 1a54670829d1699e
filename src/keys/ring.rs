use super::{Key, KeyRules, SignatureKind};
use crate::crypto::{Candidates, Encoding, Primitive, VerifyingKey};
use crate::error::{ConfigError, SecretFlaw};
use crate::secret::{Role, Secret};

/// The keys that a verifier's secrets give. A request borrows one ring, so a new one can take its place.
pub(crate) struct KeyRing {
    keys: Vec<Key<VerifyingKey>>,
    /// Each with its index. Kept so that a refusal can be explained by deriving keys in other ways.
    secrets: Vec<(usize, Secret)>,
}

impl KeyRing {
    pub(crate) fn new(rules: &KeyRules, scheme: &str, secrets: Vec<(usize, Secret)>) -> Result<Self, ConfigError> {
        let mut keys = Vec::new();
        for (index, secret) in &secrets {
            let is_credential = rules.kinds[0].primitive == Primitive::Token;
            let derived = match secret.check_is_meant() {
                Ok(()) if is_credential && secret.ends_in_placeholder() => Err(SecretFlaw::Placeholder),
                meant => meant.and_then(|()| rules.derive(secret, *index, Role::PublicKey)),
            };
            keys.extend(derived.map_err(|flaw| secret.error(&format!("secret {} for `{scheme}`", index + 1), flaw))?);
        }
        Ok(Self { keys, secrets })
    }

    #[inline]
    pub(crate) fn keys(&self, encoding: Encoding) -> Keys<'_> {
        Keys::new(&self.keys, encoding)
    }

    pub(crate) fn secrets(&self) -> impl Iterator<Item = &Secret> {
        self.secrets.iter().map(|(_, secret)| secret)
    }
}

/// The keys to try on one request.
#[derive(Clone, Copy)]
pub(crate) struct Keys<'a> {
    keys: &'a [Key<VerifyingKey>],
    encoding: Encoding,
    only: Option<Primitive>,
}

/// Proof that a key made a signature.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Match {
    secret_index: usize,
}

impl Match {
    pub(crate) fn secret_index(self) -> usize {
        self.secret_index
    }
}

impl<'a> Keys<'a> {
    #[inline]
    pub(crate) fn new(keys: &'a [Key<VerifyingKey>], encoding: Encoding) -> Self {
        Self { keys, encoding, only: None }
    }

    /// Those for one of the scheme's algorithms.
    pub(crate) fn only(self, primitive: Primitive) -> Self {
        Self { only: Some(primitive), ..self }
    }

    /// The first key under which one of the `signatures` of its kind signs `content`.
    #[inline]
    pub(crate) fn find<'s, I>(self, content: &[&[u8]], signatures: impl Fn(&'a SignatureKind) -> I) -> Option<Match>
    where
        I: Iterator<Item = &'s [u8]>,
    {
        for key in self.keys {
            if self.only.is_none_or(|primitive| primitive == key.kind.primitive)
                && key.material.verifies(content, Candidates { texts: signatures(&key.kind), encoding: self.encoding })
            {
                return Some(Match { secret_index: key.secret_index });
            }
        }
        None
    }

    /// The MAC of `message` under the given secret, or else the first. Only for a handshake.
    pub(crate) fn mac(self, secret_index: Option<usize>, message: &[u8]) -> Option<Vec<u8>> {
        let key = self.keys.iter().find(|key| secret_index.is_none_or(|index| index == key.secret_index))?;
        key.material.mac(&[message])
    }
}
