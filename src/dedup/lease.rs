//! One request's hold on a key, which is settled however the request ends.

use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use axum::BoxError;
use tokio::runtime::Handle;

use super::store::{Call, DynStore};
use super::{Claim, ClaimOwner, DedupKey};

/// One renewal can fail and the next still be in time.
const RENEWALS_PER_LEASE: u32 = 3;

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
        Self { store, ticket: Ticket { key, owner: ClaimOwner::unique(), timing }, owed: Some(Ending::Release) }
    }

    pub(super) async fn claim(&mut self) -> Result<Claim, BoxError> {
        let claim = self.ticket.claim(&**self.store).await?;
        if claim != Claim::New {
            self.owed = None;
        }
        Ok(claim)
    }

    /// Runs `work`, and keeps the claim alive until it ends.
    pub(crate) async fn renew_during<T>(&self, work: impl Future<Output = T>) -> T {
        let mut work = pin!(work);
        let mut renewals = pin!(self.ticket.keep_renewing(&**self.store));
        poll_fn(|cx| match work.as_mut().poll(cx) {
            Poll::Pending => renewals.as_mut().poll(cx).map(|never| match never {}),
            ready => ready,
        })
        .await
    }

    pub(crate) async fn settle(mut self, was_handled: bool) {
        let ending = if was_handled { Ending::Complete } else { Ending::Release };
        self.owed = Some(ending);
        self.ticket.end(&**self.store, ending).await;
        self.owed = None;
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        // Without a runtime nothing can be sent, and the lease runs out by itself.
        let Some((ending, runtime)) = self.owed.and_then(|ending| Some((ending, Handle::try_current().ok()?))) else {
            return;
        };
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
    async fn claim(&self, store: &dyn DynStore) -> Result<Claim, BoxError> {
        self.within_deadline(store.claim_boxed(self.key, self.owner, self.timing.lease)).await
    }

    async fn keep_renewing(&self, store: &dyn DynStore) -> std::convert::Infallible {
        loop {
            tokio::time::sleep(self.timing.lease / RENEWALS_PER_LEASE).await;
            match self.claim(store).await {
                Ok(Claim::New) => {}
                Ok(_) => tracing::warn!(key = %self.key, "a dedup claim was lost, so the event may be handled twice"),
                Err(error) => tracing::warn!(key = %self.key, %error, "could not renew a dedup claim"),
            }
        }
    }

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

    async fn within_deadline<T>(&self, call: Call<'_, T>) -> Result<T, BoxError> {
        let timeout = self.timing.store_timeout;
        tokio::time::timeout(timeout, call).await.map_err(|_| format!("no answer within {timeout:?}"))?
    }
}
