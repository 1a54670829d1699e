//! Calls the inner service with a verified delivery.

use std::thread;

use axum::body::Body;
use axum::extract::DefaultBodyLimit;
use axum::response::{IntoResponse, Response};
use http::header::{CONTENT_LENGTH, TRANSFER_ENCODING};
use http::request::Parts;
use http::{HeaderMap, Request};
use tower_service::Service;

use super::endpoint::Endpoint;
use super::log::Route;
use super::outcome::Ending;
use super::recorder::OutcomeRecorder;
use crate::error::{Rejection, RejectionKind};
use crate::verify::VerifiedWebhook;

/// The request for the inner service.
pub(super) fn request(endpoint: &Endpoint<'_>, mut parts: Parts, hook: VerifiedWebhook) -> Request<Body> {
    if hook.is_body_replaced() {
        parts.headers.remove(TRANSFER_ENCODING);
        parts.headers.remove(CONTENT_LENGTH);
        // Only a map with no room left refuses, and then it states no length at all.
        let _ = parts.headers.try_insert(CONTENT_LENGTH, hook.body().len().into());
    }
    if !hook.covers_body() {
        hide_credentials(endpoint, &mut parts.headers);
    }
    let mut request = Request::from_parts(parts, Body::from(hook.body().clone()));
    DefaultBodyLimit::max(endpoint.body_limit()).apply(&mut request);
    request.extensions_mut().insert(hook);
    request
}

/// The inner service's result, and whether the delivery is done with it.
pub(super) async fn call<S>(
    endpoint: &Endpoint<'_>,
    mut inner: S,
    request: Request<Body>,
    outcome: &mut OutcomeRecorder,
) -> (Result<Response, S::Error>, bool)
where
    S: Service<Request<Body>, Response: IntoResponse>,
{
    outcome.note_handler_start();
    let result = match endpoint.settings.time_limit {
        None => inner.call(request).await.map(IntoResponse::into_response),
        Some(limit) => {
            let route = Route::of_request(&request);
            match Box::pin(tokio::time::timeout(limit, inner.call(request))).await {
                Ok(result) => result.map(IntoResponse::into_response),
                Err(_) => {
                    let detail = format!("the handler was dropped at the `run_to_completion` limit of {limit:?}");
                    let rejection = Rejection::new(RejectionKind::HandlerTimeout, detail);
                    return (Ok(endpoint.refuse(rejection, &route, outcome)), false);
                }
            }
        }
    };
    let status = result.as_ref().ok().map(Response::status);
    outcome.end(Ending::Handled, status);
    (result, status.is_some_and(|status| status.is_success()))
}

/// Such a header lets its reader send any body, so it stays out of the inner service's `Debug` output.
fn hide_credentials(endpoint: &Endpoint<'_>, headers: &mut HeaderMap) {
    let is_credential = |name| endpoint.verifier.definition().headers.signature_names().any(|own| own == name);
    headers.iter_mut().filter(|(name, _)| is_credential(*name)).for_each(|(_, value)| value.set_sensitive(true));
}

/// Warns if the request is dropped while its handler runs.
pub(super) struct HangUpWarning<'a>(Option<&'a Endpoint<'a>>);

impl<'a> HangUpWarning<'a> {
    pub(super) fn arm(endpoint: &'a Endpoint<'a>) -> Self {
        Self(Some(endpoint))
    }

    pub(super) fn disarm(mut self) {
        self.0 = None;
    }
}

impl Drop for HangUpWarning<'_> {
    fn drop(&mut self) {
        if let Some(endpoint) = self.0.filter(|_| !thread::panicking()) {
            tracing::warn!(
                scheme = endpoint.scheme().name(),
                tenant = endpoint.tenant(),
                "a webhook's handler was dropped before it finished, because the sender hung up or an outer layer \
                 gave up; set `run_to_completion` to let it finish"
            );
        }
    }
}
