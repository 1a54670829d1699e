//! Bounds the memory that unverified bodies hold between them.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::rejection::{Rejection, RejectionKind};
use crate::scheme::spec::MIB;

/// Ten of GitHub's largest deliveries at once.
const DEFAULT_BUDGET: usize = 256 * MIB;
/// Nearly every delivery fits, so large uploads cannot starve them.
const UNCOUNTED: usize = 64 << 10;

#[derive(Clone)]
pub(super) struct Budget {
    total: usize,
    used: Arc<AtomicUsize>,
}

impl Budget {
    pub(super) fn new(total: usize) -> Self {
        Self { total, used: Arc::default() }
    }

    /// An empty share for one body. The largest allowed body must be able to fit.
    pub(super) fn share(&self, body_limit: usize) -> Share<'_> {
        Share { used: &self.used, total: self.total.max(body_limit), held: 0 }
    }
}

impl Default for Budget {
    fn default() -> Self {
        Self::new(DEFAULT_BUDGET)
    }
}

/// What one body holds of the budget, given back on drop.
pub(super) struct Share<'a> {
    used: &'a AtomicUsize,
    total: usize,
    held: usize,
}

impl Share<'_> {
    #[inline]
    pub(super) fn grow_to(&mut self, body_len: usize) -> Result<(), Rejection> {
        let extra = body_len.saturating_sub(UNCOUNTED + self.held);
        if extra == 0 {
            return Ok(());
        }
        let take = |used: usize| used.checked_add(extra).filter(|&used| used <= self.total);
        if self.used.fetch_update(Ordering::Relaxed, Ordering::Relaxed, take).is_err() {
            let detail = format!("other bodies have used up the buffer budget of {} bytes", self.total);
            return Err(Rejection::new(RejectionKind::BufferFull, detail));
        }
        self.held += extra;
        Ok(())
    }
}

impl Drop for Share<'_> {
    #[inline]
    fn drop(&mut self) {
        if self.held > 0 {
            self.used.fetch_sub(self.held, Ordering::Relaxed);
        }
    }
}
