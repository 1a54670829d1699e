//! One key, and the signatures that it is for.

use super::crypto::{FromKeyBytes, Primitive};
use crate::error::SecretFlaw;

/// An algorithm, and the text that introduces its signatures.
#[derive(Clone)]
pub(crate) struct SignatureKind {
    pub(crate) primitive: Primitive,
    pub(crate) prefix: String,
}

pub(crate) struct Key<K> {
    /// The position of the secret that gave it.
    pub(crate) secret_index: usize,
    pub(crate) kind: SignatureKind,
    pub(crate) material: K,
}

impl<K: FromKeyBytes> Key<K> {
    pub(crate) fn new(secret_index: usize, kind: &SignatureKind, key: &[u8]) -> Result<Self, SecretFlaw> {
        let material = K::from_key_bytes(kind.primitive, key)?;
        Ok(Self { secret_index, kind: kind.clone(), material })
    }
}
