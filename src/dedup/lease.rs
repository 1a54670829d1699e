//! One request's hold on a key, which is settled however the request ends.

use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use axum::BoxError;
use http::Extensions;
use tokio::runtime::Handle;
use tokio::task::JoinHandle;
use tokio::time::sleep;

use super::receipt::ReceiptState;
use super::store::{Call, DynStore, with_time_limit};
use super::{Claim, ClaimOwner, DedupKey, Receipt};

/// One renewal can fail and the next still be in time.
const RENEWALS_PER_LEASE: u32 = 3;
/// How many more deadlines a straggler is given to land.
const STRAGGLER_DEADLINES: u32 = 3;
/// The waits before an ending that failed is tried again. Together they span the default lease.
const RETRY_SECS: [u64; 5] = [1, 2, 4, 8, 15];

#[derive(Clone, Copy, Debug)]
pub(super) struct Timing {
    pub(super) lease: Duration,
    pub(super) retention: Duration,
    pub(super) store_timeout: Duration,
}

pub(crate) struct Lease {
    ticket: Ticket,
    /// What the store has yet to be told.
    owed: Option<Ending>,
    /// A claim or renewal that is on its way.
    unanswered: Option<Call<'static, Claim>>,
    /// The last one that nobody waits for any more. It may still land, even after a release.
    straggler: Option<JoinHandle<()>>,
    /// The first claim failed, so the sender should not be kept waiting for the store again.
    is_store_down: bool,
    /// After [`Claim::Done`], the key that is done: the current one, or the former.
    pub(super) deciding_key: DedupKey,
}

#[derive(Clone)]
struct Ticket {
    store: Arc<dyn DynStore>,
    hold: Hold,
    timing: Timing,
}

#[derive(Clone)]
struct Hold {
    key: DedupKey,
    owner: ClaimOwner,
    receipt: Arc<ReceiptState>,
}

/// A request's extension with the claims that outer layers hold for it. An inner layer makes the
/// same claim as the same owner, or the request would wait for itself.
#[derive(Clone, Default)]
struct Holds(Vec<Hold>);

#[derive(Clone, Copy, PartialEq)]
enum Ending {
    Complete,
    Release,
}

impl Lease {
    /// A release is owed from the start, because a claim that is cut short may still take effect.
    pub(super) fn new(store: Arc<dyn DynStore>, key: DedupKey, timing: Timing, request: &Extensions) -> Self {
        let outer = request.get().and_then(|Holds(holds)| holds.iter().find(|hold| hold.key == key));
        let fresh = || Hold { key, owner: ClaimOwner::unique(), receipt: ReceiptState::new(store.mark_table()) };
        let ticket = Ticket { hold: outer.cloned().unwrap_or_else(fresh), store, timing };
        Self {
            ticket,
            owed: Some(Ending::Release),
            unanswered: None,
            straggler: None,
            is_store_down: false,
            deciding_key: key,
        }
    }

    /// `former_key` is the one that an earlier release gave this delivery. It is only read.
    pub(super) async fn claim(&mut self, former_key: Option<DedupKey>) -> Result<Claim, BoxError> {
        let claim = match former_key {
            Some(key) => match self.ticket.within_deadline(self.ticket.store.is_done_boxed(key)).await {
                Ok(true) => {
                    self.deciding_key = key;
                    Ok(Claim::Done)
                }
                Ok(false) => self.send_claim().await,
                Err(error) => Err(error),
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

    /// Gives a request its [`Receipt`].
    pub(super) fn attach(&self, request: &mut Extensions) {
        let Ticket { hold, timing, .. } = &self.ticket;
        request.insert(Receipt::new(Some(hold.key), timing.retention, Arc::clone(&hold.receipt)));
        request.get_or_insert_default::<Holds>().0.push(hold.clone());
    }

    /// Keeps the claim alive while `work` runs. That also says whether the delivery is then done.
    pub(crate) async fn hold_during<T>(mut self: Box<Self>, work: impl Future<Output = (T, bool)>) -> T {
        let (result, is_done) = self.renew_during(work).await;
        self.settle(is_done).await;
        result
    }

    async fn renew_during<T>(&mut self, work: impl Future<Output = T>) -> T {
        let mut work = pin!(work);
        let mut renewals = pin!(self.keep_renewing());
        poll_fn(|cx| match work.as_mut().poll(cx) {
            Poll::Pending => renewals.as_mut().poll(cx).map(|never| match never {}),
            ready => ready,
        })
        .await
    }

    async fn settle(&mut self, was_handled: bool) {
        let ending = if was_handled { Ending::Complete } else { Ending::Release };
        self.owed = Some(ending);
        if !self.is_store_down {
            self.follow_straggler(ending);
            self.ticket.end(ending, &RETRY_SECS).await;
            self.owed = None;
        }
    }

    async fn send_claim(&mut self) -> Result<Claim, BoxError> {
        let Ticket { store, hold, timing } = &self.ticket;
        let call = self.unanswered.insert(Arc::clone(store).claim_boxed(hold.key, hold.owner, timing.lease));
        let answer = self.ticket.within_deadline(async { Ok(call.await) }).await;
        match answer {
            Ok(_) => self.unanswered = None,
            Err(_) => self.stop_waiting(),
        }
        answer?
    }

    async fn keep_renewing(&mut self) -> std::convert::Infallible {
        let key = self.ticket.hold.key;
        loop {
            sleep(self.ticket.timing.lease / RENEWALS_PER_LEASE).await;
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
            let ticket = self.ticket.clone();
            tokio::spawn(async move {
                drop(straggler.await);
                ticket.end(ending, &[]).await;
            });
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        // Without a runtime nothing can be sent, and the lease runs out by itself.
        let Some((ending, runtime)) = self.owed.and_then(|ending| Some((ending, Handle::try_current().ok()?))) else {
            return;
        };
        self.follow_straggler(ending);
        // There is most likely nothing to release, so a store that is down is spared the retries.
        let retries: &[u64] = if self.is_store_down && ending == Ending::Release { &[] } else { &RETRY_SECS };
        let ticket = self.ticket.clone();
        let mut end = Box::pin(async move { ticket.end(ending, retries).await });

        // A store that need not wait is done before any retry can arrive. This may be running
        // during a handler's panic, where a second one would abort the process.
        let first_poll = catch_unwind(AssertUnwindSafe(|| end.as_mut().poll(&mut Context::from_waker(Waker::noop()))));
        if matches!(first_poll, Ok(Poll::Pending)) {
            runtime.spawn(end);
        }
    }
}

impl Ticket {
    /// Waits for one try. Whatever has to wait longer goes on in a task.
    async fn end(&self, ending: Ending, retries: &'static [u64]) {
        let (key, receipt) = (self.hold.key, &self.hold.receipt);
        if ending == Ending::Complete && receipt.table.is_some() && receipt.is_held() && !receipt.is_committed() {
            // A mark made now would roll the late commit back.
            tracing::warn!(
                %key,
                "a handler answered and kept its `Receipt`, so a crash now would lose the event; \
                 commit before the handler answers"
            );
            let ticket = self.clone();
            tokio::spawn(async move {
                ticket.hold.receipt.let_go().await;
                ticket.try_after(ending, [0].iter().chain(retries)).await;
            });
        } else if !self.try_to_end(ending).await && !retries.is_empty() {
            let ticket = self.clone();
            tokio::spawn(async move { ticket.try_after(ending, retries.iter()).await });
        }
    }

    async fn try_after(&self, ending: Ending, waits: impl Iterator<Item = &u64>) {
        for &seconds in waits {
            sleep(Duration::from_secs(seconds)).await;
            if self.try_to_end(ending).await {
                return;
            }
        }
    }

    async fn try_to_end(&self, ending: Ending) -> bool {
        let Self { store, hold: Hold { key, owner, receipt }, timing } = self;
        // Completing also cuts short a claim that would outlast the mark.
        let is_marked = receipt.is_committed() && store.mark_table().is_some() && timing.retention >= timing.lease;
        let (call, failure) = match ending {
            Ending::Complete if is_marked => return true,
            Ending::Complete => {
                receipt.note_marked_by_layer();
                let failure = "could not mark a webhook done, so a copy may be handled again";
                (store.complete_boxed(*key, timing.retention), failure)
            }
            Ending::Release => {
                let failure = "could not release a dedup claim, so a retry may have to wait for its lease";
                (store.release_boxed(*key, *owner), failure)
            }
        };
        self.within_deadline(call).await.inspect_err(|error| tracing::warn!(%key, %error, "{failure}")).is_ok()
    }

    async fn within_deadline<T>(&self, call: impl Future<Output = Result<T, BoxError>>) -> Result<T, BoxError> {
        let timeout = self.timing.store_timeout;
        with_time_limit(timeout, call).await.ok_or_else(|| format!("no answer within {timeout:?}"))?
    }
}
