use std::ops::BitAnd;

use base64::prelude::{BASE64_STANDARD as STANDARD, Engine};
use hmac::digest::CtOutput;
use hmac::{Hmac, KeyInit, Mac};
use sha1::Sha1;
use sha2::{Digest, Sha256, Sha512};
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use super::{Candidates, Primitive};
use crate::parse::Encoding;

/// The longest MAC, in base64.
const TEXT_BUFFER: usize = 88;

/// A shared key. An HMAC is keyed once and cloned for each message.
pub(crate) enum MacKey {
    Sha1(Hmac<Sha1>),
    Sha256(Hmac<Sha256>),
    Sha512(Hmac<Sha512>),
    SuffixSha1(Zeroizing<Vec<u8>>),
    SuffixSha256(Zeroizing<Vec<u8>>),
}

impl MacKey {
    /// `None` if `primitive` is not a MAC.
    pub(super) fn new(primitive: Primitive, key: &[u8]) -> Option<Self> {
        match primitive {
            Primitive::HmacSha1 => Hmac::new_from_slice(key).ok().map(Self::Sha1),
            Primitive::HmacSha256 => Hmac::new_from_slice(key).ok().map(Self::Sha256),
            Primitive::HmacSha512 => Hmac::new_from_slice(key).ok().map(Self::Sha512),
            Primitive::SuffixSha1 => Some(Self::SuffixSha1(key.to_vec().into())),
            Primitive::SuffixSha256 => Some(Self::SuffixSha256(key.to_vec().into())),
            _ => None,
        }
    }

    #[inline]
    pub(super) fn verifies<'a>(
        &self,
        content: &[&[u8]],
        candidates: Candidates<impl Iterator<Item = &'a [u8]>>,
    ) -> bool {
        match self {
            Self::Sha1(keyed) => verifies(keyed, content, candidates),
            Self::Sha256(keyed) => verifies(keyed, content, candidates),
            Self::Sha512(keyed) => verifies(keyed, content, candidates),
            Self::SuffixSha1(_) | Self::SuffixSha256(_) => {
                let expected = Zeroizing::new(self.sign(content));
                candidates.decoded().any(|candidate| equal(&expected, &candidate))
            }
        }
    }

    pub(super) fn sign(&self, content: &[&[u8]]) -> Vec<u8> {
        match self {
            Self::Sha1(keyed) => mac(keyed, content).as_bytes().to_vec(),
            Self::Sha256(keyed) => mac(keyed, content).as_bytes().to_vec(),
            Self::Sha512(keyed) => mac(keyed, content).as_bytes().to_vec(),
            Self::SuffixSha1(key) => suffixed::<Sha1>(content, key),
            Self::SuffixSha256(key) => suffixed::<Sha256>(content, key),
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

/// Hashes `content` once, however many candidates there are.
#[inline]
fn verifies<'a, M: Mac + Clone>(
    keyed: &M,
    content: &[&[u8]],
    candidates: Candidates<impl Iterator<Item = &'a [u8]>>,
) -> bool {
    let mut texts = candidates.texts.filter(|text| candidates.encoding.could_hold(text, M::output_size()));
    let Some(first) = texts.next() else { return false };
    let (expected, mut buffer) = (mac(keyed, content), [0; TEXT_BUFFER]);
    // A MAC has one spelling in base64, and writing it costs less than reading theirs.
    if candidates.encoding == Encoding::Base64 {
        let Ok(len) = STANDARD.encode_slice(expected.as_bytes(), &mut buffer) else { return false };
        return equal(&buffer[..len], first) || texts.any(|text| equal(&buffer[..len], text));
    }
    let mut is_ours = |text| {
        candidates.encoding.decode_into(text, &mut buffer).is_some_and(|theirs| equal(expected.as_bytes(), theirs))
    };
    is_ours(first) || texts.any(is_ours)
}

#[inline]
fn mac<M: Mac + Clone>(keyed: &M, content: &[&[u8]]) -> CtOutput<M> {
    #[cfg(test)]
    MACS.set(MACS.get() + 1);
    let mut mac = keyed.clone();
    for part in content {
        mac.update(part);
    }
    mac.finalize()
}

fn suffixed<D: Digest>(content: &[&[u8]], key: &[u8]) -> Vec<u8> {
    content.iter().fold(D::new(), Digest::chain_update).chain_update(key).finalize().to_vec()
}

/// The one comparison of secret values: in constant time, and at full length.
#[inline]
fn equal(expected: &[u8], candidate: &[u8]) -> bool {
    if expected.len() != candidate.len() {
        return false;
    }
    // `subtle` pays for each element, so it gets wide ones. The last may overlap the one before.
    let same = |ours: &[u8; 16], theirs: &[u8; 16]| u128::from_ne_bytes(*ours).ct_eq(&u128::from_ne_bytes(*theirs));
    let (Some(our_end), Some(their_end)) = (expected.last_chunk(), candidate.last_chunk()) else {
        return expected.ct_eq(candidate).into();
    };
    let words = expected[..expected.len() - 1].as_chunks().0.iter().zip(candidate.as_chunks().0);
    words.map(|(ours, theirs)| same(ours, theirs)).fold(same(our_end, their_end), BitAnd::bitand).into()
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

#[cfg(test)]
mod tests {
    use super::equal;

    #[test]
    fn every_bit_and_the_length_count() {
        for len in [5, 16, 20, 28, 32, 44, 64, 88] {
            let expected: Vec<u8> = (0..len).collect();
            assert!(equal(&expected, &expected));
            for at in 0..expected.len() {
                assert!(!equal(&expected, &expected[..at]) && !equal(&expected[..at], &expected));
                for bit in 0..8 {
                    let mut candidate = expected.clone();
                    candidate[at] ^= 1 << bit;
                    assert!(!equal(&expected, &candidate));
                }
            }
        }
    }
}
