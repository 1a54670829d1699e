//! Turns rejections into responses and log events.

use axum::response::{IntoResponse, Response};
use http::header::{CONTENT_TYPE, RETRY_AFTER};
use http::{HeaderValue, StatusCode};

use super::Settings;
use super::log::Route;
use super::outcome::{Ending, OutcomeRecorder};
use crate::error::Rejection;
use crate::scheme::Scheme;

/// Most handlers and most outages of a store are over by then.
const RETRY_AFTER_SECS: HeaderValue = HeaderValue::from_static("5");

/// The status, and `{"error":"<code>","message":"<fixed text>"}`.
impl IntoResponse for Rejection {
    fn into_response(self) -> Response {
        let response = match self.body() {
            Some(json) => (self.status(), [(CONTENT_TYPE, "application/json")], json).into_response(),
            None => self.status().into_response(),
        };
        finish(response, self)
    }
}

impl Settings {
    /// `scheme` is unknown if a lookup found no tenant.
    pub(super) fn refuse(
        &self,
        rejection: Rejection,
        route: &Route,
        scheme: Option<&Scheme>,
        tenant: Option<&str>,
        report: &mut OutcomeRecorder,
    ) -> Response {
        self.refusal_log.write(&rejection, route, scheme.map(Scheme::name), tenant);
        let ending = Ending::Refused(rejection.kind());
        let response = match &self.on_rejection {
            Some(respond) => finish(respond(rejection.clone()), rejection),
            None => rejection.into_response(),
        };
        report.end(ending, Some(response.status()));
        response
    }
}

fn finish(mut response: Response, rejection: Rejection) -> Response {
    if response.status() == StatusCode::SERVICE_UNAVAILABLE {
        response.headers_mut().entry(RETRY_AFTER).or_insert(RETRY_AFTER_SECS);
    }
    response.extensions_mut().insert(rejection);
    response
}
