//! Keys that a sender publishes.

mod cache;
mod fetcher;
#[cfg(feature = "fetch")]
pub(crate) mod http_client;
mod ration;
pub(crate) mod source;

pub(crate) use self::cache::KeyCache;
pub(crate) use self::fetcher::{Allowance, Fetcher};
