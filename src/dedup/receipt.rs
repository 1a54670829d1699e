use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use super::DedupKey;

/// Lets a handler mark its delivery done inside its own database transaction, so that the event
/// takes effect exactly once.
///
/// It is an extractor, behind a layer with [dedup](crate::WebhookLayer::dedup). Elsewhere it
/// answers 500 and logs why. Its `commit` needs the `postgres` or `sqlite` feature. For another
/// driver, [the manual](crate::manual::dedup#exactly-once) gives the SQL to run with
/// [`key`](Self::key) and [`retention`](Self::retention).
#[derive(Clone, Debug)]
pub struct Receipt {
    pub(super) key: Option<DedupKey>,
    pub(super) retention: Duration,
    /// Tells the layer that the store has the mark already, where that spares it a call.
    #[cfg_attr(not(any(feature = "postgres", feature = "sqlite")), expect(dead_code))]
    pub(super) is_committed: Option<Arc<AtomicBool>>,
}

impl Receipt {
    /// The delivery's key, unless it has no identity.
    pub fn key(&self) -> Option<DedupKey> {
        self.key
    }

    /// How long the mark must be kept.
    pub fn retention(&self) -> Duration {
        self.retention
    }
}
