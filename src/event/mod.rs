//! What a handler sees of a verified delivery, and how it reaches the right one.

mod extract;
mod router;
mod unhandled;
mod verified;

pub use self::router::EventRouter;
pub(crate) use self::unhandled::{Ignored, Unhandled};
pub use self::verified::Verified;
