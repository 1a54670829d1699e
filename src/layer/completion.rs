//! Runs a handler in a task of its own, which outlives a sender that hangs up.

use std::panic::resume_unwind;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use axum::body::Body;
use axum::response::{IntoResponse, Response};
use http::Request;
use http::request::Parts;
use tokio::sync::watch;
use tokio::task::JoinHandle;
use tower_service::Service;
use tracing::Instrument;

use super::gate::Gate;
use super::outcome::OutcomeRecorder;
use crate::error::{Rejection, RejectionKind};
use crate::verify::VerifiedWebhook;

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
}

impl Gate<'_> {
    pub(super) async fn handle_to_completion<S>(
        &self,
        inner: S,
        parts: Parts,
        hook: VerifiedWebhook,
        report: OutcomeRecorder,
    ) -> Result<Response, S::Error>
    where
        S: Service<Request<Body>, Response: IntoResponse, Error: Send, Future: Send> + Send + 'static,
    {
        let (settings, verifier, tenant) = (Arc::clone(self.settings), self.verifier.clone(), self.tenant.cloned());
        let place = Arc::new(OnceLock::new());
        let held = (settings.tasks.running.subscribe(), Arc::clone(&place));
        let work = async move {
            // In this order, the outcome is reported before the task counts as ended.
            let (_held, mut report) = (held, report);
            Gate { settings: &settings, verifier: &verifier, tenant: tenant.as_ref() }
                .handle(inner, parts, hook, &mut report)
                .await
        };

        let mut waiter = Waiter { task: tokio::spawn(work.in_current_span()), place, gate: self };
        match (&mut waiter.task).await.map_err(|error| error.try_into_panic()) {
            Ok(result) => result,
            Err(Ok(panic)) => resume_unwind(panic),
            Err(Err(_)) => {
                let detail = "the handler was dropped because the runtime is shutting down";
                Ok(Rejection::new(RejectionKind::HandlerTimeout, detail).into_response())
            }
        }
    }
}

/// The request's side of a task. Dropping it leaves the task running, if there is room.
struct Waiter<'a, T> {
    task: JoinHandle<T>,
    /// Shared with the task, so that the place is held until that ends.
    place: Arc<OnceLock<Place>>,
    gate: &'a Gate<'a>,
}

impl<T> Drop for Waiter<'_, T> {
    fn drop(&mut self) {
        if self.task.is_finished() {
            return;
        }
        let (tasks, limit) = (&self.gate.settings.tasks, self.gate.settings.abandoned_limit);
        if tasks.abandoned.fetch_update(Relaxed, Relaxed, |count| (count < limit).then(|| count + 1)).is_ok() {
            self.place.get_or_init(|| Place(Arc::clone(tasks)));
            return;
        }
        self.task.abort();
        tracing::warn!(
            scheme = self.gate.verifier.scheme().name(),
            tenant = self.gate.tenant(),
            "a webhook's sender hung up and its handler was dropped, because `abandoned_limit` ({limit}) is reached"
        );
    }
}

/// Counts one abandoned task.
struct Place(Arc<Tasks>);

impl Drop for Place {
    fn drop(&mut self) {
        self.0.abandoned.fetch_sub(1, Relaxed);
    }
}
