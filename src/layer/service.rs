use std::pin::{Pin, pin};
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
use super::log::{Route, handler_span};
use super::outcome::Report;
use super::{Settings, Source};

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
        let mut report = Report::start(settings.observers.as_ref());
        if let Source::Fixed(verifier) = &settings.source {
            report.note_sender(verifier.scheme(), None);
        }

        // Optional steps are boxed apart, which keeps this future small for those who skip them.
        ResponseFuture(Box::pin(async move {
            let body = pin!(body);
            let mut upload = Upload::new(body);
            let tenant;
            let gate = match &settings.source {
                Source::Fixed(verifier) => Gate { settings: &settings, verifier, tenant: None },
                Source::Lookup(lookup) => {
                    tenant = match Box::pin(lookup.find(&parts, settings.lookup_timeout)).await {
                        Ok(tenant) => tenant,
                        Err(rejection) => {
                            let response = settings.refuse(rejection, &Route::of(&parts), None, None, &mut report);
                            return Ok(early(response, &settings, &parts, upload.is_unread()));
                        }
                    };
                    report.note_sender(tenant.verifier.scheme(), Some(&tenant.name));
                    Gate { settings: &settings, verifier: &tenant.verifier, tenant: Some(&tenant.name) }
                }
            };
            let hook = match gate.admit(&parts, &mut upload).await {
                Ok(hook) => hook,
                Err(stop) => {
                    let response = gate.respond(stop, &Route::of(&parts), &mut report);
                    return Ok(early(response, &settings, &parts, upload.is_unread()));
                }
            };

            report.note_verified(&hook);
            let span = handler_span(&hook);
            if settings.time_limit.is_some() {
                return Box::pin(gate.handle_to_completion(inner, parts, hook, report).instrument(span)).await;
            }
            let unfinished = Unfinished(&gate);
            let result = if settings.dedup.is_some() {
                Box::pin(gate.handle(inner, parts, hook, &mut report).instrument(span)).await
            } else {
                report.note_handler_start();
                answered(span.in_scope(|| inner.call(gate.pass_on(parts, hook))).instrument(span).await, &mut report)
            };
            mem::forget(unfinished);
            result
        }))
    }
}

/// The server closes an HTTP/1 connection whose body was left unread. Unless it is told, a proxy
/// would send the next delivery down it.
fn early(mut response: Response, settings: &Settings, parts: &Parts, is_unread: bool) -> Response {
    // An unknown tenant's body is never read, and its answer must look like a wrong signature's.
    let could_be_unknown =
        matches!(settings.source, Source::Lookup(_)) && response.status() == StatusCode::UNAUTHORIZED;
    if parts.version <= Version::HTTP_11 && (is_unread || could_be_unknown) {
        response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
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
