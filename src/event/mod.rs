//! What a handler sees of a verified delivery, and how it reaches the right one.

mod extract;
mod router;
mod unhandled;
mod verified;

#[cfg(any(feature = "inbox-postgres", feature = "inbox-sqlite"))]
pub(crate) use self::extract::extension;
pub use self::router::EventRouter;
#[cfg(any(feature = "inbox-postgres", feature = "inbox-sqlite"))]
pub(crate) use self::unhandled::Stored;
pub(crate) use self::unhandled::{Ignored, Unhandled};
pub use self::verified::Verified;
