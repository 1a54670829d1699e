//! The public handle on a scheme, and the words in which one is described.

mod compile;
mod compile_jwt;
mod custom;
mod description;
mod location;

use std::fmt;
use std::sync::Arc;

pub use self::custom::CustomScheme;
use self::description::Description;
pub use self::location::Location;
use crate::spec::Spec;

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
    Custom(Arc<(Spec, Description)>),
}

impl Scheme {
    pub(crate) fn builtin(spec: &'static Spec) -> Self {
        Self(Definition::Builtin(spec))
    }

    /// The canonical name, such as `hook-mesh`.
    pub fn name(&self) -> &str {
        &self.spec().name
    }

    #[inline]
    pub(crate) fn spec(&self) -> &Spec {
        match &self.0 {
            Definition::Builtin(spec) => spec,
            Definition::Custom(custom) => &custom.0,
        }
    }
}

impl PartialEq for Scheme {
    fn eq(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Definition::Builtin(ours), Definition::Builtin(theirs)) => ours.name == theirs.name,
            (Definition::Custom(ours), Definition::Custom(theirs)) => ours.1 == theirs.1,
            _ => false,
        }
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
