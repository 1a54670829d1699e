//! A rejection as an HTTP response.

use axum::response::{IntoResponse, Response};
use http::header::{CONTENT_TYPE, RETRY_AFTER};
use http::{HeaderValue, StatusCode};

use super::Rejection;

/// Most handlers and most outages of a store are over by then.
const RETRY_AFTER_SECS: HeaderValue = HeaderValue::from_static("5");

/// The status, and `{"error":"<code>","message":"<fixed text>"}`.
impl IntoResponse for Rejection {
    fn into_response(self) -> Response {
        let response = match self.body() {
            Some(json) => (self.status(), [(CONTENT_TYPE, "application/json")], json).into_response(),
            None => self.status().into_response(),
        };
        self.attach_to(response)
    }
}

impl Rejection {
    /// Adds what every refusal has, whoever worded it.
    pub(crate) fn attach_to(self, mut response: Response) -> Response {
        if response.status() == StatusCode::SERVICE_UNAVAILABLE {
            response.headers_mut().entry(RETRY_AFTER).or_insert(RETRY_AFTER_SECS);
        }
        response.extensions_mut().insert(self);
        response
    }
}
