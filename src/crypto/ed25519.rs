use ed25519_dalek::{Signer, SigningKey, VerifyingKey};

use super::{MAX_PUBLIC_KEY_SIGNATURES, Signature};
use crate::error::SecretFlaw;

pub(crate) struct PublicKey(VerifyingKey);

impl PublicKey {
    pub(super) fn new(key: &[u8]) -> Result<Self, SecretFlaw> {
        match VerifyingKey::try_from(key) {
            Ok(key) if !key.is_weak() => Ok(Self(key)),
            _ => Err(SecretFlaw::NotAKey { expected: "an Ed25519 public key of 32 bytes" }),
        }
    }

    pub(super) fn verifies(&self, content: &[&[u8]], candidates: impl Iterator<Item = Signature>) -> bool {
        // Strict verification takes the message in one piece.
        let mut message = None;
        candidates
            .filter_map(|candidate| ed25519_dalek::Signature::from_slice(candidate.as_bytes()).ok())
            .take(MAX_PUBLIC_KEY_SIGNATURES)
            .any(|candidate| {
                let message = message.get_or_insert_with(|| content.concat());
                self.0.verify_strict(message, &candidate).is_ok()
            })
    }
}

pub(crate) struct PrivateKey(SigningKey);

impl PrivateKey {
    /// Takes a seed, alone or followed by its public key.
    pub(super) fn new(key: &[u8]) -> Result<Self, SecretFlaw> {
        let key = match key.try_into() {
            Ok(pair) => SigningKey::from_keypair_bytes(pair),
            Err(_) => SigningKey::try_from(key),
        };
        key.map(Self).map_err(|_| SecretFlaw::NotAKey { expected: "an Ed25519 seed of 32 bytes" })
    }

    pub(super) fn sign(&self, content: &[&[u8]]) -> Signature {
        Signature::new(&self.0.sign(&content.concat()).to_bytes())
    }

    pub(super) fn public_key(&self) -> Vec<u8> {
        self.0.verifying_key().to_bytes().into()
    }
}
