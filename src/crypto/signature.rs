use base64::Engine;
use base64::alphabet;
use base64::engine::DecodePaddingMode;
use base64::engine::general_purpose::{GeneralPurpose, NO_PAD, STANDARD};
use serde::Deserialize;

/// The longest MAC, and the two bytes that the base64 decoder may ask for beyond it.
const MAC_BUFFER: usize = 66;
const URL_SAFE: GeneralPurpose =
    GeneralPurpose::new(&alphabet::URL_SAFE, NO_PAD.with_decode_padding_mode(DecodePaddingMode::Indifferent));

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
    /// Base64 in the URL-safe alphabet, padded or not.
    #[serde(rename = "base64url")]
    Base64Url,
}

impl Encoding {
    pub(crate) fn encode(self, bytes: &[u8]) -> String {
        match self {
            Self::Hex => const_hex::encode(bytes),
            Self::Base64 => STANDARD.encode(bytes),
            Self::Base64Url => URL_SAFE.encode(bytes),
        }
    }

    pub(crate) fn decode(self, text: &[u8]) -> Option<Vec<u8>> {
        let mut bytes = vec![0; text.len()];
        let len = self.decode_into(text, &mut bytes)?.len();
        bytes.truncate(len);
        Some(bytes)
    }

    #[inline]
    fn decode_into<'a>(self, text: &[u8], buffer: &'a mut [u8]) -> Option<&'a [u8]> {
        match self {
            Self::Hex => {
                // The decoder would skip a `0x`, but then the length does not fit.
                let bytes = buffer.get_mut(..text.len() / 2)?;
                const_hex::decode_to_slice(text, bytes).ok().map(|()| &*bytes)
            }
            Self::Base64 => STANDARD.decode_slice(text, buffer).ok().map(|len| &buffer[..len]),
            Self::Base64Url => URL_SAFE.decode_slice(text, buffer).ok().map(|len| &buffer[..len]),
        }
    }
}

/// The signatures that a request offers, as text.
pub(crate) struct Candidates<I> {
    pub(crate) texts: I,
    pub(crate) encoding: Encoding,
}

impl<'a, I: Iterator<Item = &'a [u8]>> Candidates<I> {
    /// Whether `is_valid` holds for the bytes of any of them. Those that do not decode are skipped.
    pub(super) fn any(mut self, mut is_valid: impl FnMut(&[u8]) -> bool) -> bool {
        let mut buffer = [0; MAC_BUFFER];
        self.texts.any(|text| self.encoding.decode_into(text, &mut buffer).is_some_and(&mut is_valid))
    }

    /// The first few that `parse` accepts. Each costs a full verification, which for Ed25519 hashes
    /// the body again.
    #[cfg(any(feature = "ecdsa", feature = "ed25519"))]
    pub(super) fn first_few<S>(self, parse: impl Fn(&[u8]) -> Option<S>) -> impl Iterator<Item = S> {
        const MAX_PUBLIC_KEY_SIGNATURES: usize = 8;
        let parsed = self.texts.filter_map(move |text| parse(&self.encoding.decode(text)?));
        parsed.take(MAX_PUBLIC_KEY_SIGNATURES)
    }
}
