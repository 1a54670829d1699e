//! The steps of a request.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::{fmt, mem};

use axum::BoxError;
use axum::body::Body;
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use http::header::CONNECTION;
use http::request::Parts;
use http::{HeaderValue, Request, StatusCode, Version};
use tower_service::Service;
use tracing::Instrument;

use super::body::Upload;
use super::checks::{self, EarlyAnswer};
use super::endpoint::Endpoint;
use super::handler::{self, HandlerCall, HangUpWarning};
use super::log::{Route, handler_span};
use super::outcome::Ending;
use super::recorder::OutcomeRecorder;
use super::settings::{Settings, VerifierSource};
use crate::dedup::Admission;
use crate::event::Unhandled;
use crate::scheme::definition::delivery::DEFAULT_BODY_LIMIT;
use crate::verify::VerifiedWebhook;

/// The service that [`WebhookLayer`](crate::WebhookLayer) makes.
#[derive(Clone, Debug)]
pub struct WebhookService<S> {
    inner: S,
    settings: Arc<Settings>,
}

impl<S> WebhookService<S> {
    pub(super) fn new(inner: S, settings: Arc<Settings>) -> Self {
        Self { inner, settings }
    }

    /// The inner service.
    pub fn get_ref(&self) -> &S {
        &self.inner
    }

    /// The inner service, to change.
    pub fn get_mut(&mut self) -> &mut S {
        &mut self.inner
    }

    /// Takes the inner service out.
    pub fn into_inner(self) -> S {
        self.inner
    }
}

impl<S, B> Service<Request<B>> for WebhookService<S>
where
    S: Service<Request<Body>> + Clone + Send + 'static,
    S::Response: IntoResponse,
    S::Error: Send,
    S::Future: Send,
    B: http_body::Body<Data = Bytes> + Send + 'static,
    B::Error: Into<BoxError>,
{
    type Response = Response;
    type Error = S::Error;
    type Future = ResponseFuture<S::Error>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(cx)
    }

    fn call(&mut self, request: Request<B>) -> Self::Future {
        // Only the service that was polled is ready, so the clone stays behind.
        let unready = self.inner.clone();
        let mut inner = mem::replace(&mut self.inner, unready);
        let settings = Arc::clone(&self.settings);
        let (parts, body) = request.into_parts();
        let mut upload = Upload::new(Body::new(body));
        let mut outcome = settings.start_outcome();

        ResponseFuture(Box::pin(async move {
            // Find the verifier.
            let endpoint = match Endpoint::find(&settings, &parts).await {
                Ok(endpoint) => endpoint,
                Err(rejection) => {
                    let response = settings.refuse(rejection, &Route::of(&parts), None, None, &mut outcome);
                    let body_limit = settings.body_limit.unwrap_or(DEFAULT_BODY_LIMIT);
                    return Ok(leave_early(response, &settings, &parts, upload, body_limit));
                }
            };
            if let Some(tenant) = &endpoint.tenant {
                outcome.note_sender(endpoint.scheme(), Some(tenant));
            }

            // Judge the head, read the body, and verify.
            let hook = match read_and_verify(&endpoint, &parts, &mut upload).await {
                Ok(hook) => hook,
                Err(answer) => {
                    let response = Box::pin(answer.respond(&endpoint, &parts, &mut upload, &mut outcome)).await;
                    return Ok(leave_early(response, &settings, &parts, upload, endpoint.body_limit()));
                }
            };
            outcome.note_verified(&hook);

            // Claim the delivery, and call the handler. Steps that most requests skip are boxed apart.
            if settings.time_limit.is_some() {
                return Box::pin(claim_and_call_in_a_task(&endpoint, inner, parts, hook, outcome)).await;
            }
            let (warning, span) = (HangUpWarning::arm(&endpoint), handler_span(&hook));
            let result = if settings.dedup.is_some() || !span.is_none() {
                Box::pin(claim_and_call(&endpoint, inner, parts, hook, &mut outcome).instrument(span)).await
            } else {
                let call = HandlerCall::start(&endpoint, &hook, &mut outcome);
                call.finish(inner.call(handler::request(&endpoint, parts, hook)).await).0
            };
            warning.disarm();
            result
        }))
    }
}

async fn read_and_verify(
    endpoint: &Endpoint<'_>,
    parts: &Parts,
    upload: &mut Upload,
) -> Result<VerifiedWebhook, EarlyAnswer> {
    let (verifier, headers) = (&endpoint.verifier, checks::judge_head(endpoint, parts)?);

    // The buffer keeps the body in the budget until it is verified.
    let mut buffer = upload.buffer(&parts.headers, endpoint.body_limit(), &endpoint.settings.budget)?;
    let body = upload.read(&mut buffer, endpoint.read_timeout()).await?;
    checks::answer_ping(endpoint, parts, &body)?;

    let verdict = if verifier.may_wait_with(&body) {
        Box::pin(verifier.check_body_async(parts, &headers, &body)).await
    } else {
        verifier.check_body(parts, &headers, body.clone(), &mut None)
    };
    checks::conclude(endpoint, parts, &body, verdict)
}

/// Calls `inner`, unless another copy of the delivery was or is being handled.
async fn claim_and_call<S>(
    endpoint: &Endpoint<'_>,
    inner: S,
    mut parts: Parts,
    hook: VerifiedWebhook,
    outcome: &mut OutcomeRecorder,
) -> Result<Response, S::Error>
where
    S: Service<Request<Body>, Response: IntoResponse>,
{
    let admission = match &endpoint.settings.dedup {
        Some(dedup) => dedup.admit(&endpoint.verifier, &hook, &mut parts).await,
        None => Ok(Admission::Untracked),
    };
    match admission {
        Ok(Admission::Claimed(lease)) => {
            lease.hold_during(handler::call_in_time(endpoint, inner, parts, hook, outcome)).await
        }
        Ok(Admission::Untracked) => handler::call_in_time(endpoint, inner, parts, hook, outcome).await.0,
        Ok(Admission::Duplicate(mark)) => Ok(outcome.end_with(Ending::Duplicate, Unhandled::Duplicate(mark))),
        Err(rejection) => Ok(endpoint.refuse(rejection, &Route::of(&parts), outcome)),
    }
}

/// The same last steps, in a task that outlives a sender that hangs up.
async fn claim_and_call_in_a_task<S>(
    endpoint: &Endpoint<'_>,
    inner: S,
    parts: Parts,
    hook: VerifiedWebhook,
    mut outcome: OutcomeRecorder,
) -> Result<Response, S::Error>
where
    S: Service<Request<Body>, Response: IntoResponse, Error: Send, Future: Send> + Send + 'static,
{
    let (detached, limit) = (endpoint.detached(), endpoint.settings.abandoned_limit);
    let span = handler_span(&hook).or_current();
    let work = async move { claim_and_call(&detached, inner, parts, hook, &mut outcome).await };
    let warn = || {
        tracing::warn!(
            scheme = endpoint.scheme().name(),
            tenant = endpoint.tenant(),
            "a webhook's sender hung up and its handler was dropped, because `abandoned_limit` ({limit}) is reached"
        );
    };
    let result = endpoint.settings.tasks.run(work.instrument(span), limit, warn).await;
    result.unwrap_or_else(|rejection| Ok(rejection.into_response()))
}

/// Completes an answer that may have come before the end of the body. The server then closes an HTTP/1
/// connection, and unless it is told, a proxy would send the next delivery down it.
fn leave_early(
    mut response: Response,
    settings: &Settings,
    parts: &Parts,
    upload: Upload,
    body_limit: usize,
) -> Response {
    // An unknown tenant's body is never waited for, and its answer must look like a wrong signature's.
    let could_be_unknown =
        matches!(settings.source, VerifierSource::Lookup(_)) && response.status() == StatusCode::UNAUTHORIZED;
    if parts.version <= Version::HTTP_11 && (upload.is_unread() || could_be_unknown) {
        response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
    }
    if let Some(rest) = upload.into_rest(&parts.headers) {
        settings.discarder.discard(rest, body_limit, settings.read_timeout_for(body_limit));
    }
    response
}

/// The response future of [`WebhookService`].
#[must_use = "futures do nothing unless polled"]
pub struct ResponseFuture<E>(Pin<Box<dyn Future<Output = Result<Response, E>> + Send>>);

impl<E> Future for ResponseFuture<E> {
    type Output = Result<Response, E>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        self.0.as_mut().poll(cx)
    }
}

impl<E> fmt::Debug for ResponseFuture<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ResponseFuture").finish_non_exhaustive()
    }
}
