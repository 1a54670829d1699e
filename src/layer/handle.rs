//! Takes a verified delivery through dedup to the inner service.

use axum::body::Body;
use axum::response::{IntoResponse, Response};
use http::Request;
use http::request::Parts;
use tower_service::Service;

use super::gate::Gate;
use crate::dedup::Admission;
use crate::rejection::{Rejection, RejectionKind};
use crate::verify::VerifiedWebhook;

impl Gate<'_> {
    /// Calls `inner`, unless another copy of the delivery was or is being handled.
    pub(super) async fn handle<S>(&self, inner: S, parts: Parts, hook: VerifiedWebhook) -> Result<Response, S::Error>
    where
        S: Service<Request<Body>, Response: IntoResponse>,
    {
        let refuse = |rejection: Rejection| Ok(self.respond(rejection.into()));
        let Some(dedup) = &self.settings.dedup else {
            return self.call(inner, self.pass_on(parts, hook)).await.unwrap_or_else(refuse);
        };
        let admission = dedup.admit(self.verifier, &hook, parts.uri.query()).await;
        let request_with = |receipt| {
            let mut request = self.pass_on(parts, hook);
            request.extensions_mut().insert(receipt);
            request
        };
        let result = match admission {
            Ok(Admission::Claimed(mut lease)) => {
                let request = request_with(lease.receipt());
                let result = lease.renew_during(self.call(inner, request)).await;
                lease.settle(matches!(&result, Ok(Ok(response)) if response.status().is_success())).await;
                result
            }
            Ok(Admission::Untracked(receipt)) => self.call(inner, request_with(receipt)).await,
            Ok(Admission::Duplicate) => return Ok(Response::default()),
            Err(rejection) => Err(rejection),
        };
        result.unwrap_or_else(refuse)
    }

    async fn call<S>(&self, mut inner: S, request: Request<Body>) -> Result<Result<Response, S::Error>, Rejection>
    where
        S: Service<Request<Body>, Response: IntoResponse>,
    {
        let answer = async { inner.call(request).await.map(IntoResponse::into_response) };
        let Some(limit) = self.settings.time_limit else {
            return Ok(answer.await);
        };
        tokio::time::timeout(limit, answer).await.map_err(|_| {
            let detail = format!("the handler was dropped at the `run_to_completion` limit of {limit:?}");
            Rejection::new(RejectionKind::HandlerTimeout, detail)
        })
    }
}
