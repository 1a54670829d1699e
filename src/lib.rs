#![doc = include_str!("manual/links.md")]
#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]
#![warn(unreachable_pub)]
#![cfg_attr(docsrs, feature(doc_cfg))]

mod config;
mod crypto;
mod dedup;
mod error;
mod explain;
mod formats;
mod keys;
mod layer;
mod parse;
mod quote;
mod rejection;
mod scheme;
mod secret;
mod senders;
mod settings;
mod sign;
mod spec;
mod throttle;
mod unique;
mod verify;

pub use config::Config;
pub use crypto::{Algorithm, Encoding};
#[cfg(feature = "postgres")]
pub use dedup::PostgresStore;
#[cfg(feature = "redis")]
pub use dedup::RedisStore;
#[cfg(feature = "sqlite")]
pub use dedup::SqliteStore;
pub use dedup::{Claim, ClaimOwner, Dedup, DedupKey, DedupStore, MemoryStore, OnStoreError, Receipt};
pub use error::ConfigError;
pub use explain::{Finding, FindingKind};
pub use layer::{Outcome, RequestHead, ResponseFuture, Tenant, WebhookLayer, WebhookService};
pub use rejection::{Rejection, RejectionKind};
pub use scheme::{CustomScheme, Location, Scheme};
pub use secret::{KeyFormat, Secret};
pub use sign::Signer;
pub use spec::{RefusalStyle, TimestampFormat};
pub use verify::{VerifiedWebhook, Verifier, VerifierBuilder};

#[cfg(any(doc, doctest))]
pub mod manual;
