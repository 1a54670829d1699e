//! The log lines of refusals, and the handler's span. Text from a sender goes only into string
//! fields, which subscribers escape, or through [`OneLine`].

use std::collections::HashMap;
use std::fmt::{self, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use axum::extract::MatchedPath;
use http::request::Parts;
use http::{Extensions, Request, Uri};
use tokio::runtime::Handle;
use tokio::time::Instant;
use tracing::instrument::WithSubscriber;
use tracing::level_filters::LevelFilter;
use tracing::{Level, Span};

use crate::error::{Rejection, RejectionKind};
use crate::verify::VerifiedWebhook;

/// Enough to see a mistake each time while setting up, and little in a flood.
const LINES_PER_PERIOD: u32 = 5;
const PERIOD: Duration = Duration::from_secs(10);
const MAX_FIELD: usize = 200;

pub(super) fn handler_span(hook: &VerifiedWebhook) -> Span {
    // Asked first, because with its `log` feature `tracing` works out a span's fields even for nobody.
    if Level::INFO > LevelFilter::current() {
        return Span::none();
    }
    let id = || hook.any_id().map(shortened);
    tracing::info_span!("webhook", scheme = hook.scheme().name(), tenant = hook.tenant(), id = id())
}

/// The router's pattern, which leaves out any token in the path. Failing that, the path.
pub(super) enum Route {
    Matched(MatchedPath),
    Requested(Uri),
}

impl Route {
    pub(super) fn of(parts: &Parts) -> Self {
        Self::find(&parts.extensions, &parts.uri)
    }

    pub(super) fn of_request<B>(request: &Request<B>) -> Self {
        Self::find(request.extensions(), request.uri())
    }

    fn find(extensions: &Extensions, uri: &Uri) -> Self {
        extensions.get().cloned().map_or_else(|| Self::Requested(uri.clone()), Self::Matched)
    }

    fn as_str(&self) -> &str {
        match self {
            Self::Matched(pattern) => pattern.as_str(),
            Self::Requested(uri) => shortened(uri.path()),
        }
    }
}

/// Throttles each reason apart, so that a flood of one hides no other.
#[derive(Default)]
pub(super) struct RefusalLog(Mutex<HashMap<RejectionKind, Period>>);

struct Period {
    started: Instant,
    logged: u32,
    left_out: u64,
}

impl RefusalLog {
    pub(super) fn write(
        self: &Arc<Self>,
        rejection: &Rejection,
        route: &Route,
        scheme: Option<&str>,
        tenant: Option<&str>,
    ) {
        if let Some(left_out) = self.admit(rejection.kind()) {
            let is_signature = rejection.kind() == RejectionKind::InvalidSignature;
            let advice = if is_signature { "; to learn why, switch on `explain`" } else { "" };
            tracing::warn!(
                route = route.as_str(),
                scheme,
                tenant,
                reason = rejection.kind().code(),
                status = rejection.status().as_u16(),
                left_out = (left_out > 0).then_some(left_out),
                "refused a webhook: {}{advice}",
                OneLine(&rejection.to_string())
            );
        }
    }

    /// How many lines were left out before this one, unless it is left out too.
    fn admit(self: &Arc<Self>, kind: RejectionKind) -> Option<u64> {
        let (mut periods, now) = (self.periods(), Instant::now());
        let period = periods.entry(kind).or_insert(Period { started: now, logged: 0, left_out: 0 });
        if now >= period.started + PERIOD {
            (period.started, period.logged) = (now, 0);
        }
        if period.logged < LINES_PER_PERIOD {
            period.logged += 1;
            return Some(std::mem::take(&mut period.left_out));
        }
        period.left_out += 1;
        // The flood may end, and then no later line would carry the count.
        if let (1, Ok(runtime)) = (period.left_out, Handle::try_current()) {
            runtime.spawn(Arc::clone(self).count_at(period.started + PERIOD, kind).with_current_subscriber());
        }
        None
    }

    async fn count_at(self: Arc<Self>, end: Instant, kind: RejectionKind) {
        tokio::time::sleep_until(end).await;
        let left_out = self.periods().get_mut(&kind).map_or(0, |period| std::mem::take(&mut period.left_out));
        if left_out > 0 {
            tracing::warn!(reason = kind.code(), left_out, "refused more webhooks than were logged");
        }
    }

    fn periods(&self) -> MutexGuard<'_, HashMap<RejectionKind, Period>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A lookup's error, for one, can repeat what the sender asked for.
pub(super) struct OneLine<'a>(pub(super) &'a str);

impl fmt::Display for OneLine<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '"' | '\'' | '\\' => f.write_char(c),
            _ => write!(f, "{}", c.escape_debug()),
        })
    }
}

fn shortened(text: &str) -> &str {
    if text.len() <= MAX_FIELD {
        return text;
    }
    text.char_indices().nth(MAX_FIELD).map_or(text, |(end, _)| &text[..end])
}
