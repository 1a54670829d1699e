//! Bounds the memory that unverified bodies hold between them. When it is spent, slow ones give way.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::Waker;
use std::time::Duration;

use tokio::sync::{Semaphore, SemaphorePermit};
use tokio::time::Instant;

use crate::error::{Rejection, RejectionKind};
use crate::offload;
use crate::scheme::definition::delivery::{KIB, MIB};

/// Ten of the largest deliveries at once.
const DEFAULT_BUDGET: usize = 256 * MIB;
/// Nearly every delivery fits, so large uploads cannot starve them.
const UNCOUNTED: usize = 64 * KIB;
/// A body that has not made a stride for this long is slow.
const SLOW_AFTER: Duration = Duration::from_secs(1);
/// A stride is this much, or a sixteenth of what has arrived if that is more: to hold much, send much.
const MIN_STRIDE: usize = 64 * KIB;

#[derive(Clone)]
pub(in crate::layer) struct Budget {
    total: usize,
    ledger: Arc<Mutex<Ledger>>,
    /// Joining a body's blocks takes fresh memory, and the allocator keeps the old. So no more large bodies are joined
    /// at once than can be verified at once.
    joins: Arc<Semaphore>,
}

#[derive(Default)]
struct Ledger {
    used: usize,
    /// The slowest is first.
    holders: BTreeMap<Stride, Holder>,
    strides: u64,
}

/// When a body last made a stride.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Stride {
    at: Instant,
    serial: u64,
}

#[derive(Default)]
struct Holder {
    bytes: usize,
    waker: Option<Waker>,
}

impl Budget {
    pub(in crate::layer) fn new(total: usize) -> Self {
        Self { total, ledger: Arc::default(), joins: Arc::new(Semaphore::new(offload::cores())) }
    }

    /// An empty share for one body. The largest allowed body must be able to fit.
    #[inline]
    pub(in crate::layer) fn share(&self, body_limit: usize) -> Share<'_> {
        Share {
            budget: self,
            join_turn: None,
            total: self.total.max(body_limit),
            last_stride: None,
            next_stride: UNCOUNTED,
            settled: 0,
        }
    }
}

impl Default for Budget {
    fn default() -> Self {
        Self::new(DEFAULT_BUDGET)
    }
}

/// What one body holds of the budget, given back on drop.
pub(in crate::layer) struct Share<'a> {
    budget: &'a Budget,
    join_turn: Option<SemaphorePermit<'a>>,
    total: usize,
    /// Its key in the ledger, once it is counted. A key that is missing there has had to give way.
    last_stride: Option<Stride>,
    next_stride: usize,
    /// What it holds once its body is whole.
    settled: usize,
}

impl<'a> Share<'a> {
    /// Records that `len` bytes have arrived in all.
    #[inline]
    pub(in crate::layer) fn note_arrival(&mut self, len: usize) {
        if len > self.next_stride {
            self.next_stride = len.saturating_add(MIN_STRIDE.max(len / 16));
            self.stride(&mut self.lock());
        }
    }

    /// The body is whole. However long it now waits to be verified, it does not have to give way.
    #[inline]
    pub(in crate::layer) fn note_completion(&mut self) {
        if let Some(key) = self.last_stride.take() {
            self.settled = self.lock().holders.remove(&key).map_or(0, |holder| holder.bytes);
        }
    }

    /// The turn lasts as long as the share.
    pub(in crate::layer) async fn wait_for_turn_to_join(&mut self) {
        self.join_turn = self.budget.joins.acquire().await.ok();
    }

    /// Makes the share `capacity` bytes, if need be at the cost of slow bodies.
    #[inline]
    pub(in crate::layer) fn claim(&mut self, capacity: usize) -> Result<(), Rejection> {
        if capacity <= UNCOUNTED || self.grow(capacity, true) {
            return Ok(());
        }
        let detail = format!("other bodies have used up the buffer budget of {} bytes", self.total);
        Err(Rejection::new(RejectionKind::BufferFull, detail))
    }

    /// The same for room ahead of need, which is given only while other bodies hold little. In a
    /// flood it would come on top of the heap that refused bodies leave behind.
    pub(in crate::layer) fn claim_ahead(&mut self, capacity: usize) -> bool {
        capacity <= UNCOUNTED || self.grow(capacity, false)
    }

    /// Fails if this body has had to give way. Otherwise `waker` is woken when it has to.
    pub(in crate::layer) fn watch(&self, waker: &Waker) -> Result<(), Rejection> {
        let Some(key) = self.last_stride else { return Ok(()) };
        let gave_way = "the buffer budget is spent, and this body was too slow to keep its share";
        let mut ledger = self.lock();
        let holder = ledger.holders.get_mut(&key).ok_or_else(|| Rejection::new(RejectionKind::BufferFull, gave_way))?;
        holder.waker = Some(waker.clone());
        Ok(())
    }

    fn grow(&mut self, capacity: usize, may_evict: bool) -> bool {
        let mut ledger = self.lock();
        let key = self.last_stride.unwrap_or_else(|| self.stride(&mut ledger));
        let Some(holder) = ledger.holders.get(&key) else { return false };
        let extra = (capacity - UNCOUNTED).saturating_sub(holder.bytes);
        if !may_evict && ledger.used - holder.bytes > self.total / 4 {
            return false;
        }
        while extra > self.total.saturating_sub(ledger.used) {
            if !may_evict || key.is_slow() || !ledger.evict_slowest(key) {
                return false;
            }
        }
        ledger.used += extra;
        ledger.holders.entry(key).and_modify(|holder| holder.bytes += extra);
        true
    }

    fn stride(&mut self, ledger: &mut Ledger) -> Stride {
        ledger.strides += 1;
        let key = Stride { at: Instant::now(), serial: ledger.strides };
        let holder = self.last_stride.replace(key).map_or(Some(Holder::default()), |old| ledger.holders.remove(&old));
        ledger.holders.extend(holder.map(|holder| (key, holder)));
        key
    }

    fn lock(&self) -> MutexGuard<'a, Ledger> {
        self.budget.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Share<'_> {
    #[inline]
    fn drop(&mut self) {
        if let Some(key) = self.last_stride {
            self.lock().remove(key);
        } else if self.settled > 0 {
            self.lock().used -= self.settled;
        }
    }
}

impl Ledger {
    /// Whether a slow body that is ahead of `claimant` in the ledger gave way.
    fn evict_slowest(&mut self, claimant: Stride) -> bool {
        let Some((&key, _)) = self.holders.range(..claimant).next().filter(|(key, _)| key.is_slow()) else {
            return false;
        };
        if let Some(waker) = self.remove(key) {
            waker.wake();
        }
        true
    }

    fn remove(&mut self, key: Stride) -> Option<Waker> {
        let holder = self.holders.remove(&key)?;
        self.used -= holder.bytes;
        holder.waker
    }
}

impl Stride {
    fn is_slow(self) -> bool {
        self.at.elapsed() >= SLOW_AFTER
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_whole_body_keeps_its_share_until_it_is_dropped() {
        let budget = Budget::new(MIB);
        let mut whole = budget.share(0);
        whole.claim(MIB).unwrap();
        whole.note_completion();
        tokio::time::sleep(SLOW_AFTER * 2).await;
        assert!(budget.share(0).claim(MIB).is_err());
        drop(whole);
        assert!(budget.share(0).claim(MIB).is_ok());
    }

    #[test]
    fn the_default_is_256_mib_beyond_each_bodys_first_64_kib() {
        let budget = Budget::default();
        let (mut first, mut second) = (budget.share(0), budget.share(0));
        first.claim((256 << 20) + (64 << 10)).unwrap();
        assert!(second.claim(64 << 10).is_ok() && second.claim((64 << 10) + 1).is_err());
    }
}
