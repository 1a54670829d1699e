//! Stands in for `pki` while that feature is off. No verifier that would call these can be built.

use std::time::SystemTime;

use super::Validity;

pub(crate) fn rsa_public_key(_modulus: &[u8], _exponent: &[u8]) -> Option<Vec<u8>> {
    None
}

pub(crate) fn crc32(_: &[u8]) -> Option<u32> {
    None
}

pub(crate) fn is_trust_root(_: &[u8]) -> bool {
    false
}

pub(crate) fn check_chain(_root: &[u8], _: [(&[u8], &str); 2], _: SystemTime) -> Option<Validity> {
    None
}
