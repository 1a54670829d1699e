//! Secrets in a config. The visitors are written out because serde's own errors quote the value.

use std::fmt;
use std::path::PathBuf;

use serde::de::{Deserialize, Deserializer, Error, MapAccess, SeqAccess, Visitor};

use crate::error::{ConfigError, quotable};
use crate::secret::Secret;

const FORMS: &str = r#"a secret's text in quotes, `{ env = "NAME" }` or `{ file = "path" }`"#;

/// One secret, or a list.
#[derive(Clone, Debug, Default)]
pub(super) struct Secrets(pub(super) Vec<SecretSource>);

#[derive(Clone)]
pub(super) enum SecretSource {
    Inline(Secret),
    Env(String),
    File(PathBuf),
}

impl SecretSource {
    pub(super) fn read(&self) -> Result<Secret, ConfigError> {
        match self {
            Self::Inline(secret) => Ok(secret.clone()),
            Self::Env(name) => Secret::from_env(name),
            Self::File(path) => Secret::from_file(path),
        }
    }
}

impl fmt::Debug for SecretSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Inline(secret) => secret.fmt(f),
            Self::Env(name) => f.debug_tuple("Env").field(&quotable(name)).finish(),
            Self::File(path) => f.debug_tuple("File").field(&quotable(&path.to_string_lossy())).finish(),
        }
    }
}

impl<'de> Deserialize<'de> for Secrets {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(OneOrMany).map(Self)
    }
}

impl<'de> Deserialize<'de> for SecretSource {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let [source] = deserializer.deserialize_any(OneOrMany)?.try_into().map_err(|_| wrong_form())?;
        Ok(source)
    }
}

struct OneOrMany;

impl<'de> Visitor<'de> for OneOrMany {
    type Value = Vec<SecretSource>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(FORMS)
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Self::Value, E> {
        self.visit_string(text.to_owned())
    }

    fn visit_string<E: Error>(self, text: String) -> Result<Self::Value, E> {
        Ok(vec![SecretSource::Inline(text.into())])
    }

    fn visit_map<A: MapAccess<'de>>(self, mut table: A) -> Result<Self::Value, A::Error> {
        let (key, value): (String, String) = table.next_entry().ok().flatten().ok_or_else(wrong_form)?;
        match (key.as_str(), table.next_key::<String>()) {
            ("env", Ok(None)) => Ok(vec![SecretSource::Env(value)]),
            ("file", Ok(None)) => Ok(vec![SecretSource::File(value.into())]),
            _ => Err(wrong_form()),
        }
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| list.next_element().transpose()).collect()
    }

    // A secret of digits without quotes. Its leading zeros may be lost already.
    fn visit_i64<E: Error>(self, _: i64) -> Result<Self::Value, E> {
        Err(wrong_form())
    }

    fn visit_u64<E: Error>(self, _: u64) -> Result<Self::Value, E> {
        Err(wrong_form())
    }

    fn visit_i128<E: Error>(self, _: i128) -> Result<Self::Value, E> {
        Err(wrong_form())
    }

    fn visit_u128<E: Error>(self, _: u128) -> Result<Self::Value, E> {
        Err(wrong_form())
    }

    fn visit_f64<E: Error>(self, _: f64) -> Result<Self::Value, E> {
        Err(wrong_form())
    }
}

fn wrong_form<E: Error>() -> E {
    E::custom(format_args!("expected {FORMS}"))
}
