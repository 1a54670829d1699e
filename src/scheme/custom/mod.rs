//! How a scheme is described, in code or in a config, and how that becomes its definition.

mod builder;
mod compile;
mod compile_handshakes;
mod compile_jwt;
mod description;
mod location;
pub(crate) mod shorthand;

pub use self::builder::CustomScheme;
pub(super) use self::description::Description;
pub(crate) use self::description::LOCATION;
pub use self::location::Location;
