//! How a scheme turns a secret into keys.

use super::spec::{Spec, Version};
use crate::crypto::{FromKeyBytes, Primitive};
use crate::error::SecretFlaw;
use crate::secret::{KeyBytes, KeyFormat, Role, Secret};

pub(crate) struct Key<K> {
    /// The position of the secret that gave it.
    pub(crate) secret_index: usize,
    pub(crate) version: Version,
    pub(crate) material: K,
}

impl Spec {
    /// Every key that `secret` gives, the usual one first. `half` says which half of a key pair
    /// the caller can use.
    pub(crate) fn keys<K: FromKeyBytes>(
        &self,
        secret: &Secret,
        secret_index: usize,
        half: Role,
    ) -> Result<Vec<Key<K>>, SecretFlaw> {
        if secret.is_public_pem() && self.versions.iter().any(|version| version.primitive.is_shared()) {
            return Err(SecretFlaw::UnusablePublicKey);
        }
        let role = self.role_of(secret);
        let versions: Vec<_> = self.versions.iter().filter(|version| self.fits(version, role, half)).collect();
        let keys = match role {
            Role::Unmarked => key_bytes(secret, &self.key_formats)?,
            _ if !versions.is_empty() => key_bytes(secret, &[KeyFormat::Base64])?,
            Role::PublicKey => return Err(SecretFlaw::UnusablePublicKey),
            Role::PrivateKey => return Err(SecretFlaw::UnusablePrivateKey),
        };
        let pairs = versions.iter().flat_map(|&version| keys.iter().map(move |key| (version, key)));
        pairs.map(|(version, key)| Key::new(secret_index, version, key)).collect()
    }

    /// Whether this scheme takes `secret` as a shared secret, not as half of a key pair.
    pub(crate) fn is_shared(&self, secret: &Secret) -> bool {
        self.role_of(secret) == Role::Unmarked && self.versions.iter().any(|version| version.primitive.is_shared())
    }

    /// Without key pairs, a private key's prefix is chance. A public key's still counts, because
    /// anyone could sign with it.
    fn role_of(&self, secret: &Secret) -> Role {
        match secret.role() {
            Role::PrivateKey if self.versions.iter().all(|version| version.primitive.is_shared()) => Role::Unmarked,
            role => role,
        }
    }

    /// The key's type picks the version, so that a public key never keys an HMAC.
    fn fits(&self, version: &Version, role: Role, half: Role) -> bool {
        let is_ed25519 = version.primitive == Primitive::Ed25519;
        match role {
            Role::Unmarked => !is_ed25519 || self.versions.len() == 1,
            _ => is_ed25519 && role == half,
        }
    }
}

impl<K: FromKeyBytes> Key<K> {
    pub(crate) fn new(secret_index: usize, version: &Version, key: &[u8]) -> Result<Self, SecretFlaw> {
        let material = K::from_key_bytes(version.primitive, key)?;
        Ok(Self { secret_index, version: version.clone(), material })
    }
}

fn key_bytes(secret: &Secret, formats: &[KeyFormat]) -> Result<Vec<KeyBytes>, SecretFlaw> {
    // A final key is the same in every format.
    let formats = if secret.is_final() { &[KeyFormat::Text] } else { formats };
    let mut keys = Vec::new();
    for &format in formats {
        match secret.key(format) {
            Ok(key) => keys.push(key),
            Err(SecretFlaw::NotBase64) if formats.contains(&KeyFormat::Text) => {}
            Err(flaw) => return Err(flaw),
        }
    }
    Ok(keys)
}
