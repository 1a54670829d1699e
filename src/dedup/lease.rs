//! One request's hold on a key, which is settled however the request ends.

use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use axum::BoxError;
use tokio::runtime::Handle;
use tokio::task::JoinHandle;

use super::store::{Call, DynStore};
use super::{Claim, ClaimOwner, DedupKey, Receipt};

/// One renewal can fail and the next still be in time.
const RENEWALS_PER_LEASE: u32 = 3;
/// How many more deadlines a straggler is given to land.
const STRAGGLER_DEADLINES: u32 = 3;

#[derive(Clone, Copy, Debug)]
pub(super) struct Timing {
    pub(super) lease: Duration,
    pub(super) retention: Duration,
    pub(super) store_timeout: Duration,
}

pub(crate) struct Lease<'a> {
    store: &'a Arc<dyn DynStore>,
    ticket: Ticket,
    /// What the store has yet to be told.
    owed: Option<Ending>,
    /// A claim or renewal that is on its way.
    unanswered: Option<Call<'static, Claim>>,
    /// The last one that nobody waits for any more. It may still land, even after a release.
    straggler: Option<JoinHandle<()>>,
    /// The first claim failed, so the sender should not be kept waiting for the store again.
    is_store_down: bool,
    is_committed: Option<Arc<AtomicBool>>,
}

#[derive(Clone, Copy)]
struct Ticket {
    key: DedupKey,
    owner: ClaimOwner,
    timing: Timing,
}

#[derive(Clone, Copy)]
enum Ending {
    Complete,
    Release,
}

impl<'a> Lease<'a> {
    /// A release is owed from the start, because a claim that is cut short may still take effect.
    pub(super) fn new(store: &'a Arc<dyn DynStore>, key: DedupKey, timing: Timing) -> Self {
        let ticket = Ticket { key, owner: ClaimOwner::unique(), timing };
        Self {
            store,
            ticket,
            owed: Some(Ending::Release),
            unanswered: None,
            straggler: None,
            is_store_down: false,
            is_committed: None,
        }
    }

    /// `former_key` is the one that an earlier release gave this delivery. It is only read.
    pub(super) async fn claim(&mut self, former_key: Option<DedupKey>) -> Result<Claim, BoxError> {
        let claim = match former_key {
            Some(key) => match self.ticket.within_deadline(self.store.is_done_boxed(key)).await {
                Ok(false) => self.send_claim().await,
                answer => answer.map(|_| Claim::Done),
            },
            None => self.send_claim().await,
        };
        match claim {
            Ok(Claim::New) => {}
            Ok(_) => self.owed = None,
            Err(_) => self.is_store_down = true,
        }
        claim
    }

    pub(crate) fn receipt(&mut self) -> Receipt {
        let Timing { lease, retention, .. } = self.ticket.timing;
        // Completing also cuts short a claim that would outlast the mark.
        self.is_committed = (self.store.reads_receipts() && retention >= lease).then(Arc::default);
        Receipt { key: Some(self.ticket.key), retention, is_committed: self.is_committed.clone() }
    }

    /// Runs `work`, and keeps the claim alive until it ends.
    pub(crate) async fn renew_during<T>(&mut self, work: impl Future<Output = T>) -> T {
        let mut work = pin!(work);
        let mut renewals = pin!(self.keep_renewing());
        poll_fn(|cx| match work.as_mut().poll(cx) {
            Poll::Pending => renewals.as_mut().poll(cx).map(|never| match never {}),
            ready => ready,
        })
        .await
    }

    pub(crate) async fn settle(mut self, was_handled: bool) {
        if was_handled && self.is_committed.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            self.owed = None;
            return;
        }
        let ending = if was_handled { Ending::Complete } else { Ending::Release };
        self.owed = Some(ending);
        if !self.is_store_down {
            self.follow_straggler(ending);
            self.ticket.end(&**self.store, ending).await;
            self.owed = None;
        }
    }

    async fn send_claim(&mut self) -> Result<Claim, BoxError> {
        let Ticket { key, owner, timing } = self.ticket;
        let call = self.unanswered.insert(Arc::clone(self.store).claim_boxed(key, owner, timing.lease));
        let answer = self.ticket.within_deadline(async { Ok(call.await) }).await;
        match answer {
            Ok(_) => self.unanswered = None,
            Err(_) => self.stop_waiting(),
        }
        answer?
    }

    async fn keep_renewing(&mut self) -> std::convert::Infallible {
        let Ticket { key, timing, .. } = self.ticket;
        loop {
            tokio::time::sleep(timing.lease / RENEWALS_PER_LEASE).await;
            match self.send_claim().await {
                // A handler may mark its own delivery done.
                Ok(Claim::New | Claim::Done) => {}
                Ok(_) => tracing::warn!(%key, "a dedup claim was lost, so the event may be handled twice"),
                Err(error) => tracing::warn!(%key, %error, "could not renew a dedup claim"),
            }
        }
    }

    /// Dropping the call would not recall it, and would hide when it lands.
    fn stop_waiting(&mut self) {
        if let Some(call) = self.unanswered.take() {
            let grace = self.ticket.timing.store_timeout.saturating_mul(STRAGGLER_DEADLINES);
            let earlier = self.straggler.take();
            self.straggler = Some(tokio::spawn(async move {
                drop(tokio::time::timeout(grace, call).await);
                if let Some(earlier) = earlier {
                    drop(earlier.await);
                }
            }));
        }
    }

    /// A claim that lands after the release would keep the retry out, so it is released again.
    fn follow_straggler(&mut self, ending: Ending) {
        self.stop_waiting();
        if let (Some(straggler), Ending::Release) = (self.straggler.take(), ending) {
            let (store, ticket) = (Arc::clone(self.store), self.ticket);
            tokio::spawn(async move {
                drop(straggler.await);
                ticket.end(&*store, ending).await;
            });
        }
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        // Without a runtime nothing can be sent, and the lease runs out by itself.
        let Some((ending, runtime)) = self.owed.and_then(|ending| Some((ending, Handle::try_current().ok()?))) else {
            return;
        };
        self.follow_straggler(ending);
        let (store, ticket) = (Arc::clone(self.store), self.ticket);
        let mut end = Box::pin(async move { ticket.end(&*store, ending).await });

        // A store that need not wait is done before any retry can arrive. This may be running
        // during a handler's panic, where a second one would abort the process.
        let first_poll = catch_unwind(AssertUnwindSafe(|| end.as_mut().poll(&mut Context::from_waker(Waker::noop()))));
        if matches!(first_poll, Ok(Poll::Pending)) {
            runtime.spawn(end);
        }
    }
}

impl Ticket {
    async fn end(&self, store: &dyn DynStore, ending: Ending) {
        let (call, failure) = match ending {
            Ending::Complete => (
                store.complete_boxed(self.key, self.timing.retention),
                "could not mark a webhook done, so a copy may be handled again",
            ),
            Ending::Release => (
                store.release_boxed(self.key, self.owner),
                "could not release a dedup claim, so a retry may have to wait for its lease",
            ),
        };
        if let Err(error) = self.within_deadline(call).await {
            tracing::warn!(key = %self.key, %error, "{failure}");
        }
    }

    async fn within_deadline<T>(&self, call: impl Future<Output = Result<T, BoxError>>) -> Result<T, BoxError> {
        let timeout = self.timing.store_timeout;
        tokio::time::timeout(timeout, call).await.map_err(|_| format!("no answer within {timeout:?}"))?
    }
}
