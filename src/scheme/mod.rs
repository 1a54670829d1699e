//! What a scheme is, as data.

mod builtin;
mod custom;
pub(crate) mod delivery;
#[cfg(test)]
mod docs_table;
mod keys;
pub(crate) mod spec;
pub(crate) mod template;
mod timestamp;

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

pub use self::custom::{CustomScheme, Location};
pub(crate) use self::keys::Key;
use self::spec::Spec;
pub use self::timestamp::TimestampFormat;
use crate::error::{ConfigError, Problem};
use crate::quote::{self, letters};

/// How one sender signs its webhooks.
///
/// Pick a built-in with its constructor or by name, or describe another with
/// [`CustomScheme`]. In a name, case, `-`, `_` and spaces do not matter.
///
/// ```
/// use tower_webhook::Scheme;
///
/// assert_eq!("Hook Mesh".parse::<Scheme>()?, Scheme::hook_mesh());
/// assert_eq!(Scheme::clerk().name(), "svix");
/// # Ok::<(), tower_webhook::ConfigError>(())
/// ```
#[derive(Clone)]
pub struct Scheme(Definition);

#[derive(Clone)]
enum Definition {
    // Not an `Arc`, so that requests on different cores share no counter.
    Builtin(&'static Spec),
    Custom(Arc<Spec>),
}

impl Scheme {
    /// Every built-in scheme, once each.
    pub fn builtins() -> impl Iterator<Item = Self> {
        builtin::SCHEMES.iter().map(|scheme| scheme())
    }

    /// The canonical name, such as `hook-mesh`.
    pub fn name(&self) -> &str {
        &self.spec().name
    }

    pub(crate) fn spec(&self) -> &Spec {
        match &self.0 {
            Definition::Builtin(spec) => spec,
            Definition::Custom(spec) => spec,
        }
    }
}

impl FromStr for Scheme {
    type Err = ConfigError;

    fn from_str(name: &str) -> Result<Self, ConfigError> {
        if let Some((_, scheme)) = builtin::names().find(|(known, _)| letters(known).eq(letters(name))) {
            return Ok(scheme);
        }
        let mut known: Vec<_> = builtin::names().map(|(known, _)| known).collect();
        known.sort_unstable();
        let is_slip = !quote::nearest(name, known.iter().copied()).is_empty();
        let name = if is_slip { quote::name(name) } else { quote::HIDDEN };
        Err(Problem::UnknownScheme { name: name.to_owned(), known: known.join(", ") }.into())
    }
}

impl PartialEq for Scheme {
    fn eq(&self, other: &Self) -> bool {
        self.spec() == other.spec()
    }
}

impl Eq for Scheme {}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Debug for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Scheme").field(&self.name()).finish()
    }
}
