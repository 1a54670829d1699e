//! From secrets to keys, and from keys to a match. Nothing else can make a [`Match`].

mod cache;
mod chain;
mod fetcher;
#[cfg(feature = "fetch")]
pub(crate) mod http_client;
mod ration;
mod ring;
mod rules;
pub(crate) mod source;

pub(crate) use self::cache::KeyCache;
pub(crate) use self::chain::{ChainRules, Trust};
pub(crate) use self::fetcher::{Allowance, Fetcher};
pub(crate) use self::ring::{KeyRing, Keys, Match, NamedKey};
pub(crate) use self::rules::{Key, KeyRules, SignatureKind};
