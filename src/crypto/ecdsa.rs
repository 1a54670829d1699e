use p256::ecdsa::signature::{Signer, hazmat::PrehashVerifier};
use p256::ecdsa::{DerSignature, SigningKey, VerifyingKey};
use p256::pkcs8::{DecodePrivateKey, DecodePublicKey, EncodePublicKey};
use sha2::{Digest, Sha256};

use super::{MAX_PUBLIC_KEY_SIGNATURES, Signature};
use crate::error::SecretFlaw;

pub(crate) struct PublicKey(VerifyingKey);

impl PublicKey {
    pub(super) fn new(key: &[u8]) -> Result<Self, SecretFlaw> {
        VerifyingKey::from_public_key_der(key)
            .map(Self)
            .map_err(|_| SecretFlaw::NotAKey { expected: "a P-256 public key (a DER SubjectPublicKeyInfo)" })
    }

    pub(super) fn verifies(&self, content: &[&[u8]], candidates: impl Iterator<Item = Signature>) -> bool {
        let hash = || content.iter().fold(Sha256::new(), Digest::chain_update).finalize();
        let mut digest = None;
        candidates
            .filter_map(|candidate| p256::ecdsa::Signature::from_der(candidate.as_bytes()).ok())
            .take(MAX_PUBLIC_KEY_SIGNATURES)
            .any(|candidate| self.0.verify_prehash(digest.get_or_insert_with(hash), &candidate).is_ok())
    }
}

pub(crate) struct PrivateKey(SigningKey);

impl PrivateKey {
    pub(super) fn new(key: &[u8]) -> Result<Self, SecretFlaw> {
        let key = match key.try_into() {
            Ok(scalar) => SigningKey::from_bytes(scalar).ok(),
            Err(_) => SigningKey::from_pkcs8_der(key).ok(),
        };
        key.map(Self).ok_or(SecretFlaw::NotAKey { expected: "a P-256 private key (32 bytes, or PKCS #8 DER)" })
    }

    pub(super) fn sign(&self, content: &[&[u8]]) -> Signature {
        let signature: DerSignature = self.0.sign(&content.concat());
        Signature::new(signature.as_bytes())
    }

    pub(super) fn public_key(&self) -> Option<Vec<u8>> {
        let key = p256::PublicKey::from(self.0.verifying_key());
        Some(key.to_public_key_der().ok()?.into_vec())
    }
}
