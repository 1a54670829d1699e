//! What can go wrong: a setting at start-up, or a request.

mod config;
pub(crate) mod quote;
mod rejection;
mod response;

pub use self::config::ConfigError;
pub(crate) use self::config::{Problem, SecretFlaw};
pub use self::rejection::{Rejection, RejectionKind};
