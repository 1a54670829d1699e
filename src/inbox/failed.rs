//! What an operator sees of an inbox.

use std::time::{Duration, SystemTime};

use ulid::Ulid;

use super::record::{self, Summary};

/// A delivery whose last attempt failed. It stays until it is [retried](crate::Inbox::retry) or
/// [discarded](crate::Inbox::discard).
#[derive(Clone, Debug)]
pub struct FailedDelivery {
    id: String,
    webhook_id: Option<String>,
    event_type: Option<String>,
    attempts: u32,
    last_error: String,
}

impl FailedDelivery {
    /// The inbox's own id for it, which `retry` and `discard` take.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// The sender's id for it, signed or not, up to 200 characters.
    pub fn webhook_id(&self) -> Option<&str> {
        self.webhook_id.as_deref()
    }

    /// The [event's type](crate::VerifiedWebhook::event_type).
    pub fn event_type(&self) -> Option<&str> {
        self.event_type.as_deref()
    }

    /// When it was received. For a row that the inbox did not write, this is the Unix epoch.
    pub fn received_at(&self) -> SystemTime {
        time_of(&self.id).unwrap_or(SystemTime::UNIX_EPOCH)
    }

    /// How many attempts were made since it was received, or last retried.
    pub fn attempts(&self) -> u32 {
        self.attempts
    }

    /// Why the last attempt failed. The wording may change.
    pub fn last_error(&self) -> &str {
        &self.last_error
    }

    pub(super) fn from_row(row: &str) -> serde_json::Result<Self> {
        let (id, attempts, result, start): (String, u32, Option<String>, String) = serde_json::from_str(row)?;
        let summary = const_hex::decode(start).ok().and_then(|start| record::read_summary(&start));
        let Summary { event_type, id: webhook_id, .. } = summary.unwrap_or_default();
        let result = result.and_then(|result| serde_json::from_str::<Result<(), String>>(&result).ok());
        Ok(Self { id, webhook_id, event_type, attempts, last_error: result.and_then(Result::err).unwrap_or_default() })
    }
}

/// How much an [`Inbox`](crate::Inbox) holds.
#[derive(Clone, Copy, Debug)]
pub struct InboxStatus {
    waiting: u64,
    failed: u64,
    oldest_age: Option<Duration>,
}

impl InboxStatus {
    /// How many deliveries are due, being worked on, or waiting for their next attempt.
    pub fn waiting(&self) -> u64 {
        self.waiting
    }

    /// How many deliveries have failed.
    pub fn failed(&self) -> u64 {
        self.failed
    }

    /// How long ago the oldest of those that are waiting was received.
    pub fn oldest_age(&self) -> Option<Duration> {
        self.oldest_age
    }

    pub(super) fn from_row(row: &str) -> serde_json::Result<Self> {
        let (waiting, oldest, failed): (_, Option<String>, _) = serde_json::from_str(row)?;
        let oldest_age = oldest.as_deref().and_then(time_of).map(|time| time.elapsed().unwrap_or_default());
        Ok(Self { waiting, failed, oldest_age })
    }
}

fn time_of(id: &str) -> Option<SystemTime> {
    Ulid::from_string(id).ok().map(|id| id.datetime())
}
