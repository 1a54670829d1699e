//! One transaction of a worker: it reports what has finished, shows that it is alive, and takes more.

use std::collections::HashSet;
use std::time::Duration;

use apalis_core::worker::context::WorkerContext;
use sqlx::Error;
use ulid::Ulid;

use super::engine::Engine;
use super::statements::Statements;
use crate::dedup::DedupKey;
use crate::dedup::sql::Scripts;

/// How long a finished delivery's mark stays, for a worker that was given up for dead and commits after all.
const MARK_OUTLIVES_DELIVERY: Duration = Duration::from_secs(4 * 24 * 60 * 60);
const WAIT_FOR_OTHER_SUSPECT: Duration = Duration::from_secs(1);

pub(super) struct Round<'a> {
    pub(super) worker: &'a WorkerContext,
    pub(super) finished: &'a [Finished],
    /// The ids that the worker is at.
    pub(super) running: HashSet<&'a str>,
    pub(super) room: usize,
    pub(super) max_attempts: u32,
    pub(super) is_running_a_suspect: bool,
    pub(super) duties: Duties,
}

/// What a round does only now and then.
#[derive(Clone, Copy)]
pub(super) struct Duties {
    pub(super) heartbeat: bool,
    /// Takes over from workers that have been silent for this many seconds.
    pub(super) take_over: Option<u32>,
    /// Makes due the deliveries whose delay is over.
    pub(super) promote: bool,
    /// An earlier round failed, and may have been committed all the same.
    pub(super) release_strays: bool,
    pub(super) leave: bool,
}

pub(super) struct Finished {
    pub(super) id: String,
    pub(super) verdict: Verdict,
}

pub(super) enum Verdict {
    Handled,
    /// Its identity is forgotten, so that it can be sent again.
    Ignored(Option<DedupKey>),
    /// Without a delay, it has failed for good.
    Failed {
        attempts: u32,
        error: String,
        delay: Option<Duration>,
    },
}

pub(super) struct Taken {
    pub(super) id: String,
    pub(super) record: Vec<u8>,
    pub(super) earlier_attempts: u32,
    /// Its worker died at the attempt before, and this one is its last. Only one such runs at a time, so
    /// that a delivery which kills workers does not use up the last attempt of those that ran beside it.
    pub(super) is_suspect: bool,
}

impl Round<'_> {
    pub(super) async fn run<DB: Engine>(
        &self,
        sql: &Statements<DB>,
        connection: &mut DB::Connection,
    ) -> Result<Vec<Taken>, Error> {
        let (duties, queue) = (self.duties, &sql.due_queue);
        if duties.heartbeat {
            DB::heartbeat(connection, queue, self.worker).await?;
        }
        let mut script = self.report(sql);
        script.extend(duties.promote.then(|| sql.promote()));
        script.extend(duties.take_over.map(|_| sql.forget_workers(None)));
        run_all::<DB>(connection, script).await?;

        if let Some(silent_secs) = duties.take_over
            && let deliveries @ 1.. = DB::take_over(connection, queue, silent_secs).await?
        {
            tracing::warn!(deliveries, "an inbox's worker fell silent, so its deliveries are taken over");
        }
        if duties.release_strays || duties.leave {
            self.release_strays(sql, connection).await?;
        }
        if duties.leave {
            DB::run(connection, sql.forget_workers(Some(self.worker.name()))).await?;
        }
        if self.room == 0 { Ok(Vec::new()) } else { self.take(sql, connection).await }
    }

    fn report<DB: Engine>(&self, sql: &Statements<DB>) -> Vec<String> {
        let (mut script, mut over) = (Vec::new(), Vec::new());
        for Finished { id, verdict } in self.finished {
            match verdict {
                Verdict::Failed { attempts, error, delay } => {
                    script.push(sql.record_failure(id, self.worker.name(), *attempts, error, *delay));
                    continue;
                }
                Verdict::Ignored(key) => script.extend(key.map(|key| Scripts::<DB>::about(key).drop_mark())),
                Verdict::Handled => {}
            }
            over.push(id.as_str());
        }
        if !over.is_empty() {
            script.extend([sql.delete(over.iter().copied()), let_marks_expire::<DB>(&over)]);
        }
        script
    }

    async fn take<DB: Engine>(
        &self,
        sql: &Statements<DB>,
        connection: &mut DB::Connection,
    ) -> Result<Vec<Taken>, Error> {
        let jobs = match DB::take(connection, &sql.due_queue, self.worker, self.room).await {
            // The whole batch is locked by now, and one row of it spoilt the rest.
            Err(Error::Decode(_)) if self.release_strays(sql, connection).await? > 0 => Vec::new(),
            jobs => jobs?,
        };
        let (mut taken, mut has_suspect) = (Vec::new(), self.is_running_a_suspect);
        for job in jobs {
            let id = job.task_id().map(ToString::to_string).unwrap_or_default();
            let earlier_attempts = u32::try_from(job.attempt()).unwrap_or(u32::MAX);
            let is_last_of_several = earlier_attempts > 0 && earlier_attempts == self.max_attempts - 1;
            let is_suspect = is_last_of_several && !DB::run(connection, sql.if_taken_over(&id)).await?.is_empty();
            if is_suspect && std::mem::replace(&mut has_suspect, true) {
                DB::run(connection, sql.release(&id, self.worker.name(), WAIT_FOR_OTHER_SUSPECT)).await?;
            } else if !self.running.contains(&*id) {
                taken.push(Taken { id, record: job.args, earlier_attempts, is_suspect });
            }
        }
        Ok(taken)
    }

    /// Gives back what is locked for this worker, and not running. Returns how many of those apalis cannot read.
    async fn release_strays<DB: Engine>(
        &self,
        sql: &Statements<DB>,
        connection: &mut DB::Connection,
    ) -> Result<usize, Error> {
        let (worker, mut script, mut unreadable) = (self.worker.name(), Vec::new(), 0);
        for id in
            DB::run(connection, sql.held_by(worker)).await?.iter().filter(|id| !self.running.contains(id.as_str()))
        {
            if Ulid::from_string(id).is_ok() {
                script.push(sql.release(id, worker, Duration::ZERO));
            } else {
                tracing::error!(delivery = id, "a row of an inbox cannot be decoded, so it is listed as failed");
                script.push(sql.record_failure(id, worker, 0, "its id cannot be decoded", None));
                unreadable += 1;
            }
        }
        run_all::<DB>(connection, script).await.map(|()| unreadable)
    }
}

/// A receipt's mark has no end while its delivery can still be retried.
pub(super) fn let_marks_expire<DB: Engine>(ids: &[&str]) -> String {
    Scripts::<DB>::shorten_marks(ids.iter().map(|id| DedupKey::of_stored_delivery(id)), MARK_OUTLIVES_DELIVERY)
}

async fn run_all<DB: Engine>(connection: &mut DB::Connection, script: Vec<String>) -> Result<(), Error> {
    if script.is_empty() { Ok(()) } else { DB::run(connection, script.join("; ")).await.map(drop) }
}
