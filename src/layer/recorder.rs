//! Gathers a request's outcome, for those who listen.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use axum::response::{IntoResponse, Response};
use http::StatusCode;
use tokio::time::Instant;

use super::outcome::{Ending, Outcome};
use crate::scheme::Scheme;
use crate::verify::VerifiedWebhook;

type Observer = Arc<dyn Fn(&Outcome) + Send + Sync>;

#[derive(Clone, Default)]
pub(super) struct Listeners {
    observers: Option<Arc<[Observer]>>,
    #[cfg(feature = "metrics")]
    meter: super::metrics::Meter,
}

impl Listeners {
    pub(super) fn add(&mut self, observer: Observer) {
        let earlier = self.observers.as_deref().unwrap_or_default().iter().cloned();
        self.observers = Some(earlier.chain([observer]).collect());
    }
}

/// Reports the outcome on drop, which happens exactly once. It is empty
/// where nobody listens.
pub(super) struct OutcomeRecorder(Option<Box<Gathered>>);

struct Gathered {
    outcome: Outcome,
    listeners: Listeners,
    started: Instant,
    handler_started: Option<Instant>,
}

impl OutcomeRecorder {
    #[inline]
    pub(super) fn start(listeners: &Listeners) -> Self {
        Self((listeners.observers.is_some() || cfg!(feature = "metrics")).then(|| {
            let outcome = Outcome {
                ending: Ending::Cancelled,
                status: None,
                scheme: None,
                tenant: None,
                secret_index: None,
                hook: None,
                duration: Duration::ZERO,
                handler_duration: None,
            };
            Box::new(Gathered { outcome, listeners: listeners.clone(), started: Instant::now(), handler_started: None })
        }))
    }

    #[inline]
    pub(super) fn note_sender(&mut self, scheme: &Scheme, tenant: Option<&Arc<str>>) {
        if let Some(gathered) = &mut self.0 {
            (gathered.outcome.scheme, gathered.outcome.tenant) = (Some(scheme.clone()), tenant.cloned());
        }
    }

    #[inline]
    pub(super) fn note_verified(&mut self, hook: &VerifiedWebhook) {
        if let Some(gathered) = &mut self.0 {
            gathered.outcome.secret_index = Some(hook.secret_index());
            gathered.outcome.hook = gathered.listeners.observers.is_some().then(|| hook.clone());
        }
    }

    #[inline]
    pub(super) fn note_handler_start(&mut self) {
        if let Some(gathered) = &mut self.0 {
            gathered.handler_started = Some(Instant::now());
        }
    }

    /// Ends with an answer of the layer's own.
    pub(super) fn end_with(&mut self, ending: Ending, answer: impl IntoResponse) -> Response {
        let response = answer.into_response();
        self.end(ending, Some(response.status()));
        response
    }

    #[inline]
    pub(super) fn end(&mut self, ending: Ending, status: Option<StatusCode>) {
        if let Some(gathered) = &mut self.0 {
            (gathered.outcome.ending, gathered.outcome.status) = (ending, status);
            gathered.stop_handler_clock();
        }
    }
}

impl Gathered {
    fn stop_handler_clock(&mut self) {
        if let Some(started) = self.handler_started.take() {
            self.outcome.handler_duration = Some(started.elapsed());
        }
    }
}

impl Drop for Gathered {
    fn drop(&mut self) {
        self.stop_handler_clock();
        let now = Instant::now();
        self.outcome.duration = now - self.started;
        #[cfg(feature = "metrics")]
        self.listeners.meter.record(&self.outcome, now);
        for observe in self.listeners.observers.as_deref().unwrap_or_default() {
            // An observer's panic must not cost a delivery its answer, or abort a process that is unwinding.
            drop(catch_unwind(AssertUnwindSafe(|| observe(&self.outcome))));
        }
    }
}
