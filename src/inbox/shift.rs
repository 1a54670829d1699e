//! A worker while it runs: one loop that talks to the database, and a task for each attempt.

use std::collections::HashMap;
use std::mem;
use std::sync::Arc;
use std::time::Duration;

use apalis_core::worker::context::WorkerContext;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, sleep_until, timeout_at};

use super::attempt::{NewHandler, Policy};
use super::receive::Shared;
use super::round::{Duties, Finished, Round};
use crate::unique;

const HEARTBEATS_PER_LEASE: u32 = 3;
/// For the last report, after the deadline.
const LEAVING_TIME: Duration = Duration::from_secs(2);
/// How often an idle worker looks for deliveries. Each look is one read of an index.
const POLL_INTERVAL: Duration = Duration::from_millis(50);
const MAX_BACK_OFF: Duration = Duration::from_secs(5);

pub(super) struct Shift {
    inbox: Arc<Shared>,
    new_handler: NewHandler,
    policy: Arc<Policy>,
    concurrency: usize,
    lease_secs: u32,
    context: WorkerContext,
    attempts: JoinSet<Finished>,
    /// Each id, and whether that delivery is suspected of killing workers.
    running: HashMap<String, bool>,
    /// What the database has yet to be told.
    finished: Vec<Finished>,
    next_heartbeat: Instant,
    next_promotion: Instant,
    may_take_over_at: Instant,
    /// Rounds in a row that were not seen to commit.
    failures: u32,
}

impl Shift {
    pub(super) fn new(
        inbox: Arc<Shared>,
        new_handler: NewHandler,
        policy: Policy,
        concurrency: usize,
        lease_secs: u32,
    ) -> Self {
        Self {
            inbox,
            new_handler,
            policy: Arc::new(policy),
            concurrency,
            lease_secs,
            context: WorkerContext::new(&format!("tower-webhook-{:032x}", unique::next())),
            attempts: JoinSet::new(),
            running: HashMap::new(),
            finished: Vec::new(),
            next_heartbeat: Instant::now(),
            next_promotion: Instant::now(),
            may_take_over_at: Instant::now(),
            failures: 0,
        }
    }

    pub(super) async fn run_until(mut self, shutdown: impl Future, grace: Duration) {
        // A round that is cut short counts as failed, so the next one gives back what it took.
        tokio::select! {
            biased;
            _ = shutdown => {}
            () = async { loop { self.step().await } } => {}
        }
        self.concurrency = 0;
        let deadline = Instant::now() + grace;
        while !self.running.is_empty() && timeout_at(deadline, self.step()).await.is_ok() {}
        drop(tokio::time::timeout(LEAVING_TIME, self.leave()).await);
    }

    async fn step(&mut self) {
        if self.failures > 0 {
            sleep(
                POLL_INTERVAL
                    .saturating_mul(1 << self.failures.min(8))
                    .min(MAX_BACK_OFF)
                    .min(self.heartbeat_interval()),
            )
            .await;
        } else {
            self.wait_for_a_reason().await;
        }
        if let Err(error) = self.run_round(false).await {
            // The other workers were cut off too, so they get a whole lease to show that they are alive.
            self.may_take_over_at = Instant::now() + Duration::from_secs(self.lease_secs.into());
            if self.failures.is_power_of_two() {
                tracing::warn!(inbox = self.inbox.name, %error, "an inbox's worker cannot use its database, and tries again");
            }
        }
    }

    /// Returns when an attempt has ended, a heartbeat is due, or there is both room and work.
    async fn wait_for_a_reason(&mut self) {
        let (inbox, has_room) = (&self.inbox, self.running.len() < self.concurrency);
        let work = async {
            loop {
                if tokio::time::timeout(POLL_INTERVAL, inbox.arrivals.notified()).await.is_ok()
                    || inbox.queue.has_due().await.unwrap_or(true)
                {
                    return;
                }
            }
        };
        tokio::select! {
            Some(Ok(finished)) = self.attempts.join_next() => self.finished.push(finished),
            () = sleep_until(self.next_heartbeat) => {}
            () = work, if has_room => {}
        }
    }

    async fn run_round(&mut self, is_leaving: bool) -> Result<(), sqlx::Error> {
        self.finished.extend(std::iter::from_fn(|| self.attempts.try_join_next()).flatten());
        for finished in &self.finished {
            self.running.remove(&finished.id);
        }

        let now = Instant::now();
        let (heartbeat, release_strays) = (now >= self.next_heartbeat || self.failures > 0, self.failures > 0);
        let take_over = (heartbeat && !is_leaving && now >= self.may_take_over_at).then_some(self.lease_secs);
        let duties =
            Duties { heartbeat, take_over, promote: now >= self.next_promotion, release_strays, leave: is_leaving };
        let round = Round {
            worker: &self.context,
            finished: &self.finished,
            running: self.running.keys().map(String::as_str).collect(),
            room: self.concurrency.saturating_sub(self.running.len()),
            max_attempts: self.policy.max_attempts(),
            is_running_a_suspect: self.running.values().any(|&is_suspect| is_suspect),
            duties,
        };
        self.failures = self.failures.saturating_add(1);
        let taken = self.inbox.queue.run_round(&round).await?;

        (self.failures, self.finished) = (0, Vec::new());
        if duties.heartbeat {
            self.next_heartbeat = now + self.heartbeat_interval();
        }
        if duties.promote {
            self.next_promotion = now + POLL_INTERVAL;
        }
        for delivery in taken {
            self.running.insert(delivery.id.clone(), delivery.is_suspect);
            let (policy, handler) = (Arc::clone(&self.policy), (self.new_handler)());
            self.attempts.spawn(async move { policy.attempt(delivery, handler).await });
        }
        Ok(())
    }

    async fn leave(&mut self) {
        self.finished.extend(std::iter::from_fn(|| self.attempts.try_join_next()).flatten());
        self.attempts.shutdown().await;
        let unfinished = mem::take(&mut self.running).len().saturating_sub(self.finished.len());
        if unfinished > 0 {
            tracing::warn!(inbox = self.inbox.name, unfinished, "an inbox's worker stops, and gives deliveries back");
        }
        if let Err(error) = self.run_round(true).await {
            tracing::warn!(inbox = self.inbox.name, %error, "an inbox's worker could not sign off, so others wait for its lease");
        }
    }

    fn heartbeat_interval(&self) -> Duration {
        Duration::from_secs(self.lease_secs.into()) / HEARTBEATS_PER_LEASE
    }
}
