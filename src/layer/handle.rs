//! Takes a verified delivery through dedup to the inner service.

use axum::body::Body;
use axum::response::{IntoResponse, Response};
use http::Request;
use http::request::Parts;
use tower_service::Service;

use super::gate::Gate;
use super::log::Route;
use super::outcome::{Ending, OutcomeRecorder};
use super::unhandled::Unhandled;
use crate::dedup::{Admission, Dedup};
use crate::error::{Rejection, RejectionKind};
use crate::verify::VerifiedWebhook;

/// The inner service's result, unless the layer refuses the delivery after all.
type Called<E> = Result<Result<Response, E>, Rejection>;

impl Gate<'_> {
    /// Calls `inner`, unless another copy of the delivery was or is being handled.
    pub(super) async fn handle<S>(
        &self,
        inner: S,
        parts: Parts,
        hook: VerifiedWebhook,
        report: &mut OutcomeRecorder,
    ) -> Result<Response, S::Error>
    where
        S: Service<Request<Body>, Response: IntoResponse>,
    {
        let route = Route::of(&parts);
        let result = match &self.settings.dedup {
            Some(dedup) => self.call_once(dedup, inner, parts, hook, report).await,
            None => self.call_in_time(inner, self.pass_on(parts, hook), report).await,
        };
        result.unwrap_or_else(|rejection| Ok(self.respond(rejection.into(), &route, report)))
    }

    async fn call_once<S>(
        &self,
        dedup: &Dedup,
        inner: S,
        mut parts: Parts,
        hook: VerifiedWebhook,
        report: &mut OutcomeRecorder,
    ) -> Called<S::Error>
    where
        S: Service<Request<Body>, Response: IntoResponse>,
    {
        match dedup.admit(self.verifier, &hook, &parts).await? {
            Admission::Claimed(mut lease) => {
                lease.attach(&mut parts.extensions);
                let result = lease.renew_during(self.call_in_time(inner, self.pass_on(parts, hook), report)).await;
                lease.settle(matches!(&result, Ok(Ok(response)) if response.status().is_success())).await;
                result
            }
            Admission::Untracked(receipt) => {
                parts.extensions.insert(receipt);
                self.call_in_time(inner, self.pass_on(parts, hook), report).await
            }
            Admission::Duplicate(mark) => Ok(Ok(Unhandled::Duplicate(mark).respond(report))),
        }
    }

    async fn call_in_time<S>(
        &self,
        mut inner: S,
        request: Request<Body>,
        report: &mut OutcomeRecorder,
    ) -> Called<S::Error>
    where
        S: Service<Request<Body>, Response: IntoResponse>,
    {
        report.note_handler_start();
        let answer = async { answered(inner.call(request).await, report) };
        let Some(limit) = self.settings.time_limit else {
            return Ok(answer.await);
        };
        tokio::time::timeout(limit, answer).await.map_err(|_| {
            let detail = format!("the handler was dropped at the `run_to_completion` limit of {limit:?}");
            Rejection::new(RejectionKind::HandlerTimeout, detail)
        })
    }
}

#[inline]
pub(super) fn answered<E>(result: Result<impl IntoResponse, E>, report: &mut OutcomeRecorder) -> Result<Response, E> {
    let result = result.map(IntoResponse::into_response);
    report.end(Ending::Handled, result.as_ref().ok().map(Response::status));
    result
}
