#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]
#![warn(unreachable_pub)]
#![cfg_attr(docsrs, feature(doc_cfg))]

mod content;
mod crypto;
mod error;
mod parse;
mod rejection;
mod scheme;
mod secret;
mod sign;
mod unique;
mod verify;

pub use crypto::{Algorithm, Encoding};
pub use error::ConfigError;
pub use rejection::{Rejection, RejectionKind};
pub use scheme::{CustomScheme, Location, Scheme, TimestampFormat};
pub use secret::{KeyFormat, Secret};
pub use sign::Signer;
pub use verify::{VerifiedWebhook, Verifier, VerifierBuilder};
