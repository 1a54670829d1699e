//! Outcomes as metrics. No label has a value that a sender chose, so the tenant is not one.

use std::sync::Arc;

use metrics::{Label, SharedString, Unit, counter, describe_counter, describe_histogram, histogram};

use super::Outcome;

const REQUESTS: &str = "webhook_requests_total";
const REQUEST_DURATION: &str = "webhook_request_duration_seconds";
const HANDLER_DURATION: &str = "webhook_handler_duration_seconds";
const NONE: &str = "none";

pub(super) fn describe() {
    describe_counter!(REQUESTS, "Webhook requests, by scheme, outcome, class of status and the secret that matched.");
    describe_histogram!(REQUEST_DURATION, Unit::Seconds, "Time from a webhook request's head to its outcome.");
    describe_histogram!(HANDLER_DURATION, Unit::Seconds, "Time that a webhook's handler took.");
}

pub(super) fn record(outcome: &Outcome) {
    let scheme: SharedString = outcome.scheme().map_or(NONE.into(), |scheme| scheme.static_name().into());
    let class =
        |status: http::StatusCode| ["1xx", "2xx", "3xx", "4xx", "5xx"].get(usize::from(status.as_u16() / 100 - 1));
    let status = outcome.status().and_then(class).copied().unwrap_or(NONE);
    let secret: SharedString = match outcome.secret_index() {
        None => NONE.into(),
        Some(0) => "0".into(),
        Some(index) => index.to_string().into(),
    };
    // A recorder copies labels each time, unless they are shared.
    let scheme = Label::new("scheme", scheme);
    let labels: Arc<[Label]> = Arc::new([
        scheme.clone(),
        Label::new("outcome", outcome.code()),
        Label::new("status", status),
        Label::new("secret", secret),
    ]);
    counter!(REQUESTS, labels).increment(1);

    let labels: Arc<[Label]> = Arc::new([scheme]);
    if let Some(duration) = outcome.handler_duration() {
        histogram!(HANDLER_DURATION, Arc::clone(&labels)).record(duration);
    }
    histogram!(REQUEST_DURATION, labels).record(outcome.duration());
}
