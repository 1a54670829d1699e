//! Reads and drops the rest of a body that was answered early.
//!
//! Otherwise the server closes the connection while a proxy is still writing to it. nginx takes that
//! for a dead upstream, and sends it no delivery for 10 seconds.

use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use http_body_util::BodyExt;
use tokio::runtime::Handle;
use tokio::sync::Semaphore;

use crate::scheme::definition::delivery::{KIB, MIB};

/// Each keeps a connection open, and none keeps a frame.
const MAX_AT_ONCE: usize = 1024;
const BEYOND_BODY_LIMIT: usize = 4 * MIB;
/// What a frame without data counts as, so that an endless run of them ends too.
const EMPTY_FRAME: usize = 4 * KIB;

#[derive(Clone)]
pub(in crate::layer) struct Discarder(Arc<Semaphore>);

impl Discarder {
    /// Past any of its bounds, or without a runtime, it only drops the body.
    pub(in crate::layer) fn discard(&self, mut body: Body, body_limit: usize, timeout: Duration) {
        let (Ok(runtime), Ok(place)) = (Handle::try_current(), Arc::clone(&self.0).try_acquire_owned()) else {
            return;
        };
        let read = async move {
            let (_place, mut allowed) = (place, body_limit.saturating_add(BEYOND_BODY_LIMIT));
            while allowed > 0
                && let Some(Ok(frame)) = body.frame().await
            {
                let len = frame.into_data().ok().map(|data| data.len()).filter(|&len| len > 0);
                allowed = allowed.saturating_sub(len.unwrap_or(EMPTY_FRAME));
                tokio::task::coop::consume_budget().await;
            }
        };
        runtime.spawn(async move { tokio::time::timeout(timeout, read).await });
    }
}

impl Default for Discarder {
    fn default() -> Self {
        Self(Arc::new(Semaphore::new(MAX_AT_ONCE)))
    }
}
