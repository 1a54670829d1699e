//! Runs a handler in a task of its own, which outlives a sender that hangs up.

use std::panic::resume_unwind;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use tokio::sync::watch;
use tokio::task::JoinHandle;

use crate::error::{Rejection, RejectionKind};

/// Far more than one sender keeps in flight, and a bound on what replays can pile up.
pub(super) const DEFAULT_ABANDONED_LIMIT: usize = 1024;

/// The tasks of a layer and its clones.
#[derive(Default)]
pub(super) struct Tasks {
    /// Each task holds a receiver.
    running: watch::Sender<()>,
    abandoned: AtomicUsize,
}

impl Tasks {
    /// Whether all of them ended in time.
    pub(super) async fn wait(&self, deadline: Duration) -> bool {
        tokio::time::timeout(deadline, self.running.closed()).await.is_ok()
    }

    /// Runs `work` in a task. If this future is dropped while `limit` tasks are abandoned already, the
    /// task is dropped too, and `on_drop` is called.
    pub(super) async fn run<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl Future<Output = T> + Send + 'static,
        limit: usize,
        on_drop: impl Fn(),
    ) -> Result<T, Rejection> {
        let place = Arc::new(OnceLock::new());
        let held = (self.running.subscribe(), Arc::clone(&place));
        let task = tokio::spawn(async move {
            // The work ends, and reports its outcome, before the task counts as ended.
            let _held = held;
            work.await
        });

        let mut waiter = Waiter { task, place, tasks: self, limit, on_drop };
        (&mut waiter.task).await.map_err(|error| match error.try_into_panic() {
            Ok(panic) => resume_unwind(panic),
            Err(_) => {
                let detail = "the handler was dropped because the runtime is shutting down";
                Rejection::new(RejectionKind::HandlerTimeout, detail)
            }
        })
    }
}

/// The request's side of a task. Dropping it leaves the task running, if there is room.
struct Waiter<'a, T, F: Fn()> {
    task: JoinHandle<T>,
    /// Shared with the task, so that the place is held until that ends.
    place: Arc<OnceLock<Place>>,
    tasks: &'a Arc<Tasks>,
    limit: usize,
    on_drop: F,
}

impl<T, F: Fn()> Drop for Waiter<'_, T, F> {
    fn drop(&mut self) {
        if self.task.is_finished() {
            return;
        }
        let take_place = |count| (count < self.limit).then(|| count + 1);
        if self.tasks.abandoned.fetch_update(Relaxed, Relaxed, take_place).is_ok() {
            self.place.get_or_init(|| Place(Arc::clone(self.tasks)));
            return;
        }
        self.task.abort();
        (self.on_drop)();
    }
}

/// Counts one abandoned task.
struct Place(Arc<Tasks>);

impl Drop for Place {
    fn drop(&mut self) {
        self.0.abandoned.fetch_sub(1, Relaxed);
    }
}
