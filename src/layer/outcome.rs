//! What became of each request.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use http::StatusCode;
use tokio::time::Instant;

use super::Settings;
use crate::error::RejectionKind;
use crate::scheme::Scheme;
use crate::verify::VerifiedWebhook;

pub(super) type Observer = Arc<dyn Fn(&Outcome) + Send + Sync>;

/// What became of one request, for [`WebhookLayer::on_outcome`](crate::WebhookLayer::on_outcome).
#[derive(Clone, Debug)]
pub struct Outcome {
    ending: Ending,
    status: Option<StatusCode>,
    scheme: Option<Scheme>,
    tenant: Option<Arc<str>>,
    secret_index: Option<usize>,
    /// Kept so that an id in the body is parsed only if it is asked for.
    hook: Option<VerifiedWebhook>,
    duration: Duration,
    handler_duration: Option<Duration>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Ending {
    Handled,
    Duplicate,
    Handshake,
    Cancelled,
    Refused(RejectionKind),
}

impl Outcome {
    /// One of:
    ///
    /// - `handled`: the inner service answered, with any status or with an error;
    /// - `duplicate` or `handshake`: the layer answered in its place;
    /// - `cancelled`: there was no answer, because the request was dropped or the handler panicked;
    /// - the [code](RejectionKind::code) of the rejection.
    pub fn code(&self) -> &'static str {
        match self.ending {
            Ending::Handled => "handled",
            Ending::Duplicate => "duplicate",
            Ending::Handshake => "handshake",
            Ending::Cancelled => "cancelled",
            Ending::Refused(kind) => kind.code(),
        }
    }

    /// The answer's status, if there was one.
    pub fn status(&self) -> Option<StatusCode> {
        self.status
    }

    /// The scheme, unless a lookup found none.
    pub fn scheme(&self) -> Option<&Scheme> {
        self.scheme.as_ref()
    }

    /// The name that a lookup gave the tenant.
    pub fn tenant(&self) -> Option<&str> {
        self.tenant.as_deref()
    }

    /// The id of a verified delivery: its [signed](VerifiedWebhook::id) one, or else its
    /// [unsigned](VerifiedWebhook::unsigned_id) one.
    pub fn id(&self) -> Option<&str> {
        self.hook.as_ref().and_then(VerifiedWebhook::any_id)
    }

    /// [Which secret](VerifiedWebhook::secret_index) matched, if one did.
    pub fn secret_index(&self) -> Option<usize> {
        self.secret_index
    }

    /// The time from the request's head to this outcome.
    pub fn duration(&self) -> Duration {
        self.duration
    }

    /// How much of that the inner service took, if it was called.
    pub fn handler_duration(&self) -> Option<Duration> {
        self.handler_duration
    }
}

/// Gathers a request's outcome, and reports it on drop, which happens exactly once. It is empty
/// where nobody listens.
#[derive(Default)]
pub(super) struct OutcomeRecorder(Option<Box<Gathered>>);

struct Gathered {
    outcome: Outcome,
    observers: Option<Arc<[Observer]>>,
    #[cfg(feature = "metrics")]
    meter: super::metrics::Meter,
    started: Instant,
    handler_started: Option<Instant>,
}

impl OutcomeRecorder {
    #[inline]
    pub(super) fn start(settings: &Settings) -> Self {
        Self((settings.observers.is_some() || cfg!(feature = "metrics")).then(|| {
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
            Box::new(Gathered {
                outcome,
                observers: settings.observers.clone(),
                #[cfg(feature = "metrics")]
                meter: settings.meter,
                started: Instant::now(),
                handler_started: None,
            })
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
            gathered.outcome.hook = gathered.observers.is_some().then(|| hook.clone());
        }
    }

    #[inline]
    pub(super) fn note_handler_start(&mut self) {
        if let Some(gathered) = &mut self.0 {
            gathered.handler_started = Some(Instant::now());
        }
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
        self.meter.record(&self.outcome, now);
        for observe in self.observers.as_deref().unwrap_or_default() {
            // An observer's panic must not cost a delivery its answer, or abort a process that is unwinding.
            drop(catch_unwind(AssertUnwindSafe(|| observe(&self.outcome))));
        }
    }
}
