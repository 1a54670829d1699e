use hmac::{Hmac, KeyInit, Mac};
use sha1::Sha1;
use sha2::{Digest, Sha256, Sha512};
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use super::{Primitive, Signature};

/// An HMAC that is keyed once and cloned for each message.
pub(crate) enum MacKey {
    Sha1(Hmac<Sha1>),
    Sha256(Hmac<Sha256>),
    Sha512(Hmac<Sha512>),
}

impl MacKey {
    /// `None` if `primitive` is not an HMAC.
    pub(super) fn new(primitive: Primitive, key: &[u8]) -> Option<Self> {
        match primitive {
            Primitive::HmacSha1 => Hmac::new_from_slice(key).ok().map(Self::Sha1),
            Primitive::HmacSha256 => Hmac::new_from_slice(key).ok().map(Self::Sha256),
            Primitive::HmacSha512 => Hmac::new_from_slice(key).ok().map(Self::Sha512),
            Primitive::Ed25519 | Primitive::EcdsaP256 | Primitive::Token => None,
        }
    }

    /// Hashes `content` once however many candidates there are, and not at all for none.
    pub(super) fn verifies(&self, content: &[&[u8]], mut candidates: impl Iterator<Item = Signature>) -> bool {
        let mut expected = None;
        candidates.any(|candidate| {
            let expected = expected.get_or_insert_with(|| self.sign(content));
            equal(expected.as_bytes(), candidate.as_bytes())
        })
    }

    pub(super) fn sign(&self, content: &[&[u8]]) -> Signature {
        #[cfg(test)]
        MACS.set(MACS.get() + 1);
        match self {
            Self::Sha1(keyed) => mac(keyed, content),
            Self::Sha256(keyed) => mac(keyed, content),
            Self::Sha512(keyed) => mac(keyed, content),
        }
    }
}

/// A secret that requests carry as it is. Digests are compared, which hides its length too.
pub(crate) struct Token(Zeroizing<[u8; 32]>);

impl Token {
    pub(crate) fn new(token: &[u8]) -> Self {
        Self(Zeroizing::new(Sha256::digest(token).into()))
    }

    pub(crate) fn matches(&self, candidate: &[u8]) -> bool {
        equal(&*self.0, &Sha256::digest(candidate))
    }
}

fn mac<M: Mac + Clone>(keyed: &M, content: &[&[u8]]) -> Signature {
    let mut mac = keyed.clone();
    for part in content {
        mac.update(part);
    }
    Signature::new(mac.finalize().as_bytes())
}

/// The one comparison of secret values: in constant time, and at full length.
fn equal(expected: &[u8], candidate: &[u8]) -> bool {
    expected.ct_eq(candidate).into()
}

#[cfg(test)]
thread_local!(static MACS: std::cell::Cell<usize> = const { std::cell::Cell::new(0) });

/// How many MACs `work` computes.
#[cfg(test)]
pub(crate) fn count_macs(work: impl FnOnce()) -> usize {
    let before = MACS.get();
    work();
    MACS.get() - before
}
