//! From secrets to keys, and from keys to a match. Nothing else can make a [`Match`].

mod ring;
mod rules;

pub(crate) use self::ring::{KeyRing, Keys, Match};
pub(crate) use self::rules::{Key, KeyRules, SignatureKind};
