//! The inbox's own SQL on apalis's tables. As in the dedup stores, each is a script with its values written in.
//!
//! A delivery is in one of three of apalis's queues: due, waiting for a retry, or failed. Workers take only from the
//! first, so they never scan past the others. And since all are `Pending`, apalis's clean-up deletes none.

use std::marker::PhantomData;
use std::time::Duration;

use super::engine::Engine;

/// How many deliveries one round may move to the queue that is due.
const PROMOTION_BATCH: usize = 256;
/// The conditions of apalis's index, with which both databases go straight to a queue's earliest job.
const UNLOCKED: &str = "status = 'Pending' AND lock_by IS NULL AND priority = 0";
const UNLOCK: &str = "status = 'Pending', lock_by = NULL, lock_at = NULL";

pub(super) struct Statements<DB> {
    pub(super) due_queue: String,
    // These three are literals.
    due: String,
    later: String,
    failed: String,
    engine: PhantomData<fn(DB)>,
}

impl<DB: Engine> Statements<DB> {
    pub(super) fn new(name: &str) -> Self {
        let [due, later, failed] = ["due", "later", "failed"].map(|state| format!("tower-webhook:v1:{state}:{name}"));
        let (later, failed) = (DB::text(&later), DB::text(&failed));
        Self { due: DB::text(&due), due_queue: due, later, failed, engine: PhantomData }
    }

    pub(super) fn find(&self, id: &str) -> String {
        format!("SELECT id FROM {} WHERE id = {}", DB::JOBS, DB::text(id))
    }

    /// Returns a row if a delivery is due.
    pub(super) fn any_due(&self) -> String {
        let (jobs, now) = (DB::JOBS, DB::after(Duration::ZERO));
        let earliest = |queue| {
            format!("(SELECT run_at FROM {jobs} WHERE job_type = {queue} AND {UNLOCKED} ORDER BY run_at LIMIT 1)")
        };
        format!("SELECT '' WHERE {} <= {now} OR {} <= {now}", earliest(&self.due), earliest(&self.later))
    }

    pub(super) fn promote(&self) -> String {
        let (jobs, now, Self { due, later, .. }) = (DB::JOBS, DB::after(Duration::ZERO), self);
        format!(
            "UPDATE {jobs} SET job_type = {due} WHERE id IN (SELECT id FROM {jobs} WHERE job_type = {later} \
             AND {UNLOCKED} AND run_at <= {now} ORDER BY run_at LIMIT {PROMOTION_BATCH} {})",
            DB::SKIP_LOCKED
        )
    }

    pub(super) fn held_by(&self, worker: &str) -> String {
        format!("SELECT id FROM {} WHERE lock_by = {}", DB::JOBS, DB::text(worker))
    }

    /// Returns the id if apalis has taken that delivery from a dead worker since its last attempt.
    pub(super) fn if_taken_over(&self, id: &str) -> String {
        format!("{} AND CAST(last_result AS TEXT) LIKE '%worker heartbeat timeout%'", self.find(id))
    }

    /// Whoever holds them by now: they are handled.
    pub(super) fn delete<'a>(&self, ids: impl Iterator<Item = &'a str>) -> String {
        format!("DELETE FROM {} WHERE id IN ({})", DB::JOBS, ids.map(DB::text).collect::<Vec<_>>().join(", "))
    }

    /// Gives a delivery back without counting an attempt.
    pub(super) fn release(&self, id: &str, worker: &str, delay: Duration) -> String {
        self.unlock(id, worker, &format!("job_type = {}, run_at = {}", self.later, DB::after(delay)))
    }

    /// Without a delay, the delivery is failed.
    pub(super) fn record_failure(
        &self,
        id: &str,
        worker: &str,
        attempts: u32,
        error: &str,
        delay: Option<Duration>,
    ) -> String {
        let queue = if delay.is_some() { &self.later } else { &self.failed };
        let (run_at, result) = (DB::after(delay.unwrap_or_default()), serde_json::json!({ "Err": error }).to_string());
        let result = DB::text(&result);
        self.unlock(
            id,
            worker,
            &format!("job_type = {queue}, run_at = {run_at}, attempts = {attempts}, last_result = {result}"),
        )
    }

    fn unlock(&self, id: &str, worker: &str, changes: &str) -> String {
        let (jobs, id, worker) = (DB::JOBS, DB::text(id), DB::text(worker));
        format!("UPDATE {jobs} SET {UNLOCK}, {changes} WHERE id = {id} AND lock_by = {worker}")
    }

    /// Those that have been silent for an hour and hold nothing, or else this one.
    pub(super) fn forget_workers(&self, leaving: Option<&str>) -> String {
        let (jobs, workers) = (DB::JOBS, DB::WORKERS);
        let silent = || format!("last_seen < {}", DB::AN_HOUR_AGO);
        let which = leaving.map_or_else(silent, |worker| format!("id = {}", DB::text(worker)));
        format!(
            "DELETE FROM {workers} WHERE worker_type = {} AND {which} \
             AND NOT EXISTS (SELECT 1 FROM {jobs} WHERE lock_by = {workers}.id)",
            self.due
        )
    }

    /// Each row is a JSON array of the id, the attempts, the last result and the start of the record.
    pub(super) fn list_failed(&self, limit: usize) -> String {
        format!(
            "SELECT CAST({}(id, attempts, CAST(last_result AS TEXT), {}) AS TEXT) FROM {jobs} WHERE id IN \
             (SELECT id FROM {jobs} WHERE job_type = {} AND {UNLOCKED} ORDER BY id LIMIT {}) ORDER BY id",
            DB::JSON_ARRAY,
            DB::START_OF_JOB,
            self.failed,
            limit.min(i32::MAX as usize),
            jobs = DB::JOBS,
        )
    }

    pub(super) fn retry(&self, id: &str) -> String {
        let (jobs, now, id, Self { due, failed, .. }) = (DB::JOBS, DB::after(Duration::ZERO), DB::text(id), self);
        format!(
            "UPDATE {jobs} SET job_type = {due}, attempts = 0, run_at = {now} \
             WHERE id = {id} AND job_type = {failed} RETURNING id"
        )
    }

    pub(super) fn discard(&self, id: &str) -> String {
        format!("DELETE FROM {} WHERE id = {} AND job_type = {} RETURNING id", DB::JOBS, DB::text(id), self.failed)
    }

    /// One JSON array: the number waiting, the least id among them, and the number failed.
    pub(super) fn count(&self) -> String {
        let (jobs, array, Self { due, later, failed, .. }) = (DB::JOBS, DB::JSON_ARRAY, self);
        format!(
            "SELECT CAST({array}(count(*), min(id), (SELECT count(*) FROM {jobs} WHERE job_type = {failed})) AS TEXT) \
             FROM {jobs} WHERE job_type IN ({due}, {later})"
        )
    }
}
