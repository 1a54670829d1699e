use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll};
use std::{fmt, mem};

use axum::BoxError;
use axum::body::Body;
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use http::Request;
use http::request::Parts;
use tower_service::Service;

use super::gate::Gate;
use super::{Settings, Source};
use crate::dedup::{Admission, Dedup};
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

        // Optional steps are boxed apart, which keeps this future small for those who skip them.
        ResponseFuture(Box::pin(async move {
            let tenant;
            let gate = match &settings.source {
                Source::Fixed(verifier) => Gate::new(&settings, verifier),
                Source::Lookup(lookup) => {
                    tenant = match Box::pin(lookup.find(&parts, settings.lookup_timeout)).await {
                        Ok(tenant) => tenant,
                        Err(rejection) => return Ok(settings.refuse(rejection, None, None)),
                    };
                    Gate::for_tenant(&settings, &tenant)
                }
            };
            let hook = match gate.admit(&parts, pin!(body)).await {
                Ok(hook) => hook,
                Err(stop) => return Ok(gate.respond(stop)),
            };

            match &settings.dedup {
                None => inner.call(gate.pass_on(parts, hook)).await.map(IntoResponse::into_response),
                Some(dedup) => Box::pin(call_once(inner, &gate, dedup, parts, hook)).await,
            }
        }))
    }
}

/// Calls `inner`, unless another copy of the delivery was or is being handled.
async fn call_once<S>(
    mut inner: S,
    gate: &Gate<'_>,
    dedup: &Dedup,
    parts: Parts,
    hook: VerifiedWebhook,
) -> Result<Response, S::Error>
where
    S: Service<Request<Body>, Response: IntoResponse>,
{
    let admission = dedup.admit(&hook, parts.uri.query()).await;
    let handle = async move { inner.call(gate.pass_on(parts, hook)).await.map(IntoResponse::into_response) };
    match admission {
        Ok(Admission::Claimed(lease)) => {
            let result = lease.renew_during(handle).await;
            lease.settle(result.as_ref().is_ok_and(|response| response.status().is_success())).await;
            result
        }
        Ok(Admission::Untracked) => handle.await,
        Ok(Admission::Duplicate) => Ok(Response::default()),
        Err(rejection) => Ok(gate.respond(rejection.into())),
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
