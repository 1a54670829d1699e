//! From secrets to keys, and from keys to a match. Nothing else can make a [`Match`].

mod chain;
pub(crate) mod crypto;
pub(crate) mod fetch;
mod key;
mod ring;
mod rules;
pub(crate) mod secret;

pub(crate) use self::chain::{ChainRules, Trust};
pub(crate) use self::fetch::{Allowance, Fetcher, KeyCache};
pub(crate) use self::key::{Key, SignatureKind};
pub(crate) use self::ring::{KeyRing, Keys, Match, NamedKey};
pub(crate) use self::rules::KeyRules;
