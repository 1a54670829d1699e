//! Outbound requests, with the limits that hold for any client.

use std::collections::VecDeque;
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use axum::BoxError;
use bytes::Bytes;
use http::{Request, Response, StatusCode};
use tokio::time::Instant;

/// A set of keys or a certificate has a few KiB.
pub(super) const MAX_ANSWER: usize = 64 << 10;
const DEADLINE: Duration = Duration::from_secs(5);

type Fetch = Pin<Box<dyn Future<Output = Result<Response<Bytes>, BoxError>> + Send>>;

#[derive(Clone)]
pub(crate) struct Fetcher(Arc<dyn Fn(Request<Bytes>) -> Fetch + Send + Sync>);

impl Fetcher {
    pub(crate) fn new<Fut>(fetch: impl Fn(Request<Bytes>) -> Fut + Send + Sync + 'static) -> Self
    where
        Fut: Future<Output = Result<Response<Bytes>, BoxError>> + Send + 'static,
    {
        Self(Arc::new(move |request| Box::pin(fetch(request))))
    }

    /// Only a small, prompt 200 is an answer.
    pub(crate) async fn fetch(&self, request: Request<Bytes>) -> Result<Response<Bytes>, String> {
        match tokio::time::timeout(DEADLINE, self.0(request)).await {
            Err(_) => Err(format!("no answer within {DEADLINE:?}")),
            Ok(Err(error)) => Err(error.to_string()),
            Ok(Ok(answer)) if answer.status() != StatusCode::OK => Err(format!("the answer was {}", answer.status())),
            Ok(Ok(answer)) if answer.body().len() > MAX_ANSWER => Err("the answer was over 64 KiB".into()),
            Ok(Ok(answer)) => Ok(answer),
        }
    }
}

/// Rations the requests that anybody can cause.
pub(crate) struct Allowance {
    count: usize,
    period: Duration,
    spent: VecDeque<Instant>,
}

impl Allowance {
    pub(crate) fn new(count: usize, period: Duration) -> Self {
        Self { count, period, spent: VecDeque::new() }
    }

    pub(crate) fn has_room(&mut self) -> bool {
        self.spent.retain(|spent| spent.elapsed() < self.period);
        self.spent.len() < self.count
    }

    pub(crate) fn spend(&mut self) -> bool {
        let has_room = self.has_room();
        self.spent.extend(has_room.then(Instant::now));
        has_room
    }
}
