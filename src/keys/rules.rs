//! How a scheme turns a secret into keys.

use super::fetch::source::KeySource;
use super::{ChainRules, Key, SignatureKind};
use crate::error::SecretFlaw;
use crate::keys::crypto::{FromKeyBytes, Primitive};
use crate::keys::secret::{KeyBytes, KeyFormat, Role, Secret, SecretOrigin};
use crate::parse::pem;

pub(crate) struct KeyRules {
    /// The first is the usual one.
    pub(crate) kinds: Vec<SignatureKind>,
    /// Every format that a secret fits gives a key. Signing uses the first.
    pub(crate) formats: Vec<KeyFormat>,
    pub(crate) origin: SecretOrigin,
    pub(crate) source: Option<KeySource>,
    pub(crate) chain: Option<ChainRules>,
    /// The sender's own last step from a secret's text to its key.
    pub(crate) finish: fn(KeyBytes) -> Result<KeyBytes, SecretFlaw>,
}

impl KeyRules {
    /// Every key that `secret` gives, the usual one first. Of a key pair, the caller can use only
    /// the `usable_role`.
    pub(crate) fn derive<K: FromKeyBytes>(
        &self,
        secret: &Secret,
        secret_index: usize,
        usable_role: Role,
    ) -> Result<Vec<Key<K>>, SecretFlaw> {
        if self.has_shared_kind() && secret.is_public_key() {
            return Err(SecretFlaw::UnusablePublicKey);
        }
        let blocks = secret.bare_text().filter(|_| !self.has_shared_kind() && !secret.is_final()).map(pem::blocks);
        let blocks: Vec<_> = blocks.into_iter().flatten().collect();
        if blocks.iter().any(Option::is_some) {
            return self.derive_from_pem(blocks, secret, secret_index);
        }
        let is_issued = self.origin != SecretOrigin::Chosen || !self.formats.contains(&KeyFormat::Text);
        let secret = &if is_issued { secret.without_wrapping()? } else { secret.clone() };
        let role = self.role_of(secret);
        let kinds: Vec<_> = self.kinds.iter().filter(|kind| self.fits(kind, role, usable_role)).collect();
        let keys = match role {
            Role::Unmarked => self.key_bytes(secret, &self.formats)?,
            _ if !kinds.is_empty() => self.key_bytes(secret, &[KeyFormat::Base64])?,
            Role::PublicKey => return Err(SecretFlaw::UnusablePublicKey),
            Role::PrivateKey => return Err(SecretFlaw::UnusablePrivateKey),
        };
        let pairs = kinds.iter().flat_map(|&kind| keys.iter().map(move |key| (kind, key)));
        pairs.map(|(kind, key)| Key::new(secret_index, kind, key)).collect()
    }

    /// A block that does not fit, such as an issuer of another type, is an error only if none fits.
    fn derive_from_pem<K: FromKeyBytes>(
        &self,
        blocks: Vec<Option<KeyBytes>>,
        secret: &Secret,
        secret_index: usize,
    ) -> Result<Vec<Key<K>>, SecretFlaw> {
        let (mut keys, mut misfit) = (Vec::new(), None);
        for der in blocks {
            let of_block = |der: KeyBytes| self.kinds.iter().map(|kind| Key::new(secret_index, kind, &der)).collect();
            match der.ok_or(SecretFlaw::NotBase64).and_then(of_block) {
                Ok::<Vec<_>, _>(more) => keys.extend(more),
                Err(flaw) => misfit = misfit.or(Some(flaw)),
            }
        }
        match misfit {
            Some(flaw) if keys.is_empty() => return Err(flaw),
            Some(flaw) => {
                tracing::warn!("one PEM block of {} is left out, as it {flaw}", secret.name("a webhook's key"))
            }
            None => {}
        }
        Ok(keys)
    }

    /// Whether this scheme takes `secret` as a shared secret, not as half of a key pair.
    pub(crate) fn is_shared(&self, secret: &Secret) -> bool {
        self.role_of(secret) == Role::Unmarked && self.has_shared_kind()
    }

    /// Adds algorithms whose signatures look like the usual one's.
    pub(crate) fn add_primitives(&mut self, primitives: &[Primitive]) {
        let prefix = self.kinds[0].prefix.clone();
        self.kinds.extend(primitives.iter().map(|&primitive| SignatureKind { primitive, prefix: prefix.clone() }));
    }

    fn has_shared_kind(&self) -> bool {
        self.kinds.iter().any(|kind| kind.primitive.is_shared())
    }

    /// Without key pairs, a private key's prefix is chance. A public key's still counts, because
    /// anyone could sign with it.
    fn role_of(&self, secret: &Secret) -> Role {
        match secret.role() {
            Role::PrivateKey if self.kinds.iter().all(|kind| kind.primitive.is_shared()) => Role::Unmarked,
            role => role,
        }
    }

    /// The key's type picks the kind, so that a public key never keys an HMAC.
    fn fits(&self, kind: &SignatureKind, role: Role, usable_role: Role) -> bool {
        let is_ed25519 = kind.primitive == Primitive::Ed25519;
        match role {
            Role::Unmarked => !is_ed25519 || self.kinds.len() == 1,
            _ => is_ed25519 && role == usable_role,
        }
    }

    fn key_bytes(&self, secret: &Secret, formats: &[KeyFormat]) -> Result<Vec<KeyBytes>, SecretFlaw> {
        if secret.is_final() {
            return Ok(vec![secret.key(KeyFormat::Text)?]);
        }
        let (mut keys, mut misfit) = (Vec::new(), None);
        for &format in formats {
            match secret.key(format) {
                Ok(key) => keys.push((self.finish)(key)?),
                Err(flaw @ (SecretFlaw::NotBase64 | SecretFlaw::NotHex)) => misfit = Some(flaw),
                Err(flaw) => return Err(flaw),
            }
        }
        misfit.filter(|_| keys.is_empty()).map_or(Ok(keys), Err)
    }
}
