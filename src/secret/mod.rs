//! Secrets as people supply them.

mod file;
mod format;
mod mistakes;

use std::path::Path;
use std::{env, fmt, fs};

use zeroize::Zeroizing;

pub use self::format::KeyFormat;
pub(crate) use self::format::{KeyBytes, Role, SECRET_PREFIX};
use crate::error::{ConfigError, Problem, SecretFlaw};
use crate::quote;

/// A signing secret or public key, as the sender's dashboard shows it.
///
/// The scheme decides how the text becomes a key. A byte-order mark and final line breaks are
/// dropped. Spaces or quotes around the text are dropped where the scheme only decodes it, and are
/// a [`ConfigError`] where they would become part of the key.
///
/// A placeholder such as `${NAME}`, or several secrets joined by commas, is an error too.
///
/// It is wiped on drop and hidden from `Debug`.
///
/// ```
/// let secret = tower_webhook::Secret::from("whsec_c2VjcmV0\n");
/// assert_eq!(format!("{secret:?}"), "Secret(..)");
/// ```
#[derive(Clone)]
pub struct Secret {
    value: Value,
    /// Where it was read from, for error messages.
    origin: Option<String>,
}

#[derive(Clone)]
enum Value {
    Text(Zeroizing<String>),
    Key(KeyBytes),
}

impl Secret {
    /// The final key, which is neither trimmed nor decoded.
    ///
    /// For a scheme that takes both shared secrets and public keys, this is a shared secret.
    pub fn from_bytes(key: impl Into<Vec<u8>>) -> Self {
        Self { value: Value::Key(Zeroizing::new(key.into())), origin: None }
    }

    /// Reads the secret's text from an environment variable.
    ///
    /// # Errors
    ///
    /// If the variable is unset or not Unicode. The error names the variable.
    pub fn from_env(name: &str) -> Result<Self, ConfigError> {
        let text = env::var(name).map(Zeroizing::new).map_err(|error| match error {
            env::VarError::NotPresent => SecretFlaw::Unset,
            env::VarError::NotUnicode(_) => SecretFlaw::NotText,
        });
        Self::read(format!("the secret in environment variable `{}`", quote::variable(name)), text)
    }

    /// Reads the secret's text from a file in UTF-8, or in UTF-16 with a byte-order mark.
    ///
    /// # Errors
    ///
    /// If the file cannot be read or is not such text. The error names the file.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, ConfigError> {
        let path = path.as_ref();
        let text = fs::read(path)
            .map_err(SecretFlaw::Unreadable)
            .and_then(|bytes| file::decode(&Zeroizing::new(bytes)).ok_or(SecretFlaw::NotText));
        Self::read(format!("the secret in file `{}`", quote::path(path)), text)
    }

    fn read(origin: String, text: Result<Zeroizing<String>, SecretFlaw>) -> Result<Self, ConfigError> {
        match text {
            Ok(text) => Ok(Self { value: Value::Text(text), origin: Some(origin) }),
            Err(flaw) => Err(Problem::Secret { which: origin, flaw }.into()),
        }
    }

    /// Refuses a placeholder or a list. A final key is taken at its word.
    pub(crate) fn check_is_meant(&self) -> Result<(), SecretFlaw> {
        let Value::Text(text) = &self.value else { return Ok(()) };
        let text = format::bare(text);
        if mistakes::is_placeholder(text.strip_prefix(SECRET_PREFIX).unwrap_or(text)) {
            return Err(SecretFlaw::Placeholder);
        }
        if mistakes::is_list(text) { Err(SecretFlaw::List) } else { Ok(()) }
    }

    /// Whether a placeholder follows a user's name or a word such as `Bearer`.
    pub(crate) fn ends_in_placeholder(&self) -> bool {
        let rest = self.bare_text().and_then(|text| text.split_once([':', ' ']));
        !self.is_final() && rest.is_some_and(|(_, rest)| mistakes::is_placeholder(rest))
    }

    /// Whether it is a public key or a certificate in PEM.
    pub(crate) fn is_public_pem(&self) -> bool {
        let label = self.bare_text().and_then(|text| text.split_once("-----BEGIN ")?.1.split_once("-----"));
        label.is_some_and(|(label, _)| label.ends_with("PUBLIC KEY") || label == "CERTIFICATE")
    }

    pub(crate) fn is_final(&self) -> bool {
        matches!(self.value, Value::Key(_))
    }

    /// The text without what editors and shells add. A final key counts if it is text.
    pub(crate) fn bare_text(&self) -> Option<&str> {
        match &self.value {
            Value::Text(text) => Some(format::bare(text)),
            Value::Key(key) => str::from_utf8(key).ok().map(format::bare),
        }
    }

    /// What the secret's prefix says it is.
    pub(crate) fn role(&self) -> Role {
        match &self.value {
            Value::Text(text) => Role::of(format::bare(text).as_bytes()),
            Value::Key(key) => Role::of(key),
        }
    }

    pub(crate) fn key(&self, format: KeyFormat) -> Result<KeyBytes, SecretFlaw> {
        let key = match &self.value {
            Value::Text(text) => format.decode(text)?,
            Value::Key(key) => key.clone(),
        };
        if key.is_empty() { Err(SecretFlaw::Empty) } else { Ok(key) }
    }

    /// An error about this secret, which is called `name` unless its origin is known.
    pub(crate) fn error(&self, name: &str, flaw: SecretFlaw) -> ConfigError {
        let which = self.origin.as_deref().unwrap_or(name).to_owned();
        Problem::Secret { which, flaw }.into()
    }
}

impl From<String> for Secret {
    fn from(text: String) -> Self {
        Self { value: Value::Text(Zeroizing::new(text)), origin: None }
    }
}

impl From<&str> for Secret {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<&String> for Secret {
    fn from(text: &String) -> Self {
        text.as_str().into()
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(..)")
    }
}
