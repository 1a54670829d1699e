//! Stores a delivery, answers at once, and works on it later.
//!
//! The tables, and taking, heartbeats and takeover, are apalis's. Its own `Worker` is not used, because that sends no
//! heartbeat while it holds a fetched batch or drains, and stops at one row that it cannot decode.

mod attempt;
mod engine;
mod failed;
#[cfg(feature = "inbox-postgres")]
mod postgres;
mod queue;
mod receive;
mod record;
mod round;
mod service;
mod shift;
#[cfg(feature = "inbox-sqlite")]
mod sqlite;
mod statements;
mod worker;

pub use self::failed::{FailedDelivery, InboxStatus};
pub use self::service::Inbox;
pub use self::worker::InboxWorker;
