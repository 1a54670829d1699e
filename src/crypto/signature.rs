use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::Deserialize;

/// The longest signature of any scheme: ECDSA P-256 in DER.
const MAX_LEN: usize = 72;

/// How a [`CustomScheme`](crate::CustomScheme) writes its signatures.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Encoding {
    /// Hex, in either case.
    #[default]
    Hex,
    /// Base64 in the standard alphabet, padded.
    Base64,
}

impl Encoding {
    pub(crate) fn encode(self, bytes: &[u8]) -> String {
        match self {
            Self::Hex => base16ct::lower::encode_string(bytes),
            Self::Base64 => STANDARD.encode(bytes),
        }
    }

    pub(crate) fn decode(self, text: &[u8]) -> Option<Signature> {
        let mut bytes = [0; MAX_LEN];
        let len = match self {
            Self::Hex => base16ct::mixed::decode(text, &mut bytes).ok()?.len(),
            Self::Base64 => STANDARD.decode_slice(text, &mut bytes).ok()?,
        };
        Some(Signature { bytes, len })
    }
}

/// A signature's bytes, held without allocating. It has no `Debug` or `PartialEq` on purpose.
pub(crate) struct Signature {
    bytes: [u8; MAX_LEN],
    len: usize,
}

impl Signature {
    /// Takes the output of one of our own algorithms.
    pub(super) fn new(output: &[u8]) -> Self {
        let mut bytes = [0; MAX_LEN];
        bytes[..output.len()].copy_from_slice(output);
        Self { bytes, len: output.len() }
    }

    pub(crate) fn as_bytes(&self) -> &[u8] {
        &self.bytes[..self.len]
    }
}
