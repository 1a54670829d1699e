use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::{fmt, mem, thread};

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
use super::gate::Gate;
use super::handle::answered;
use super::log::{Route, handler_span, wants_spans};
use super::outcome::OutcomeRecorder;
use super::{Settings, Source};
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
        let mut report = OutcomeRecorder::start(&settings);
        if let Source::Fixed(verifier) = &settings.source {
            report.note_sender(verifier.scheme(), None);
        }

        // Optional steps are boxed apart, which keeps this future small for those who skip them.
        ResponseFuture(Box::pin(async move {
            let mut upload = Upload::new(Body::new(body));
            let tenant;
            let gate = match &settings.source {
                Source::Fixed(verifier) => Gate { settings: &settings, verifier, tenant: None },
                Source::Lookup(lookup) => {
                    tenant = match Box::pin(lookup.find(&parts, settings.lookup_timeout)).await {
                        Ok(tenant) => tenant,
                        Err(rejection) => {
                            let response = settings.refuse(rejection, &Route::of(&parts), None, None, &mut report);
                            let body_limit = settings.body_limit.unwrap_or(DEFAULT_BODY_LIMIT);
                            return Ok(early(response, &settings, &parts, upload, body_limit));
                        }
                    };
                    report.note_sender(tenant.verifier.scheme(), Some(&tenant.name));
                    Gate { settings: &settings, verifier: &tenant.verifier, tenant: Some(&tenant.name) }
                }
            };
            let answer = match gate.admit(&parts, &mut upload).await {
                Ok(hook) => {
                    report.note_verified(&hook);
                    if settings.time_limit.is_some() || settings.dedup.is_some() || wants_spans() {
                        Call::WithSteps(Box::pin(call_with_steps(&gate, inner, parts, hook, mem::take(&mut report))))
                    } else {
                        report.note_handler_start();
                        Call::Direct(inner.call(gate.pass_on(parts, hook)))
                    }
                }
                Err(stop) => {
                    let response = gate.respond(stop, &Route::of(&parts), &mut report);
                    return Ok(early(response, &settings, &parts, upload, gate.body_limit()));
                }
            };
            let unfinished = settings.time_limit.is_none().then(|| Unfinished(&gate));
            let result = match answer {
                Call::Direct(answer) => answered(answer.await, &mut report),
                Call::WithSteps(answer) => answer.await,
            };
            mem::forget(unfinished);
            result
        }))
    }
}

/// Made before it is awaited, so that what went into it takes no room in the request's future.
enum Call<D, W> {
    Direct(D),
    WithSteps(W),
}

async fn call_with_steps<S>(
    gate: &Gate<'_>,
    inner: S,
    parts: Parts,
    hook: VerifiedWebhook,
    mut report: OutcomeRecorder,
) -> Result<Response, S::Error>
where
    S: Service<Request<Body>, Response: IntoResponse, Error: Send, Future: Send> + Send + 'static,
{
    let span = handler_span(&hook);
    if gate.settings.time_limit.is_some() {
        return Box::pin(gate.handle_to_completion(inner, parts, hook, report).instrument(span)).await;
    }
    gate.handle(inner, parts, hook, &mut report).instrument(span).await
}

/// The server closes an HTTP/1 connection whose body was left unread. Unless it is told, a proxy
/// would send the next delivery down it.
fn early(mut response: Response, settings: &Settings, parts: &Parts, upload: Upload, body_limit: usize) -> Response {
    // An unknown tenant's body is never read, and its answer must look like a wrong signature's.
    let could_be_unknown =
        matches!(settings.source, Source::Lookup(_)) && response.status() == StatusCode::UNAUTHORIZED;
    if parts.version <= Version::HTTP_11 && (upload.is_unread() || could_be_unknown) {
        response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
    }
    if let Some(rest) = upload.into_rest(&parts.headers) {
        settings.discarder.discard(rest, body_limit, settings.read_timeout_for(body_limit));
    }
    response
}

/// Warns if it is dropped, which means that the handler was.
struct Unfinished<'a>(&'a Gate<'a>);

impl Drop for Unfinished<'_> {
    fn drop(&mut self) {
        if !thread::panicking() {
            tracing::warn!(
                scheme = self.0.verifier.scheme().name(),
                tenant = self.0.tenant(),
                "a webhook's handler was dropped before it finished, because the sender hung up or an outer layer \
                 gave up; set `run_to_completion` to let it finish"
            );
        }
    }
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
