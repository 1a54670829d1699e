//! Buffers a body within limits of size, time and memory.

use std::error::Error;
use std::future::poll_fn;
use std::iter;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use axum::body::Body;
use bytes::Bytes;
use http::HeaderMap;
use http::header::CONTENT_LENGTH;
use http::header::EXPECT;
use http_body::Body as _;
use http_body_util::LengthLimitError;

use super::budget::Budget;
use super::buffer::Buffer;
use crate::error::{Rejection, RejectionKind};
use crate::scheme::definition::delivery::{DEFAULT_BODY_LIMIT, MIB};

/// Senders give up after 5 to 30 seconds.
const BASE_TIMEOUT_SECS: u64 = 10;
const MAX_DEFAULT_TIMEOUT_SECS: u64 = 120;
/// Frames without data never reach the size limit, so after this many the clock must get a turn.
const MAX_IDLE_FRAMES_PER_POLL: u32 = 16;

/// A request's body, and whether all of it has been taken off the connection.
pub(super) struct Upload {
    body: Body,
    was_polled: bool,
    has_ended: bool,
    is_written_off: bool,
}

/// Allows a MiB a second for what a larger limit adds.
#[inline]
pub(super) fn default_timeout(body_limit: usize) -> Duration {
    let extra = body_limit.saturating_sub(DEFAULT_BODY_LIMIT) / MIB;
    Duration::from_secs(MAX_DEFAULT_TIMEOUT_SECS.min(BASE_TIMEOUT_SECS + extra as u64))
}

impl Upload {
    pub(super) fn new(body: Body) -> Self {
        Self { body, was_polled: false, has_ended: false, is_written_off: false }
    }

    pub(super) fn is_unread(&self) -> bool {
        self.is_written_off || !(self.has_ended || self.body.is_end_stream())
    }

    /// What is still on its way. A client that waits for `100 Continue` has sent nothing, and a poll would ask it to.
    pub(super) fn into_rest(self, headers: &HeaderMap) -> Option<Body> {
        let is_waiting = !self.was_polled
            && headers.get(EXPECT).is_some_and(|value| value.as_bytes().eq_ignore_ascii_case(b"100-continue"));
        (!is_waiting && !self.has_ended && !self.body.is_end_stream()).then_some(self.body)
    }

    /// Makes it count as unread for good, so that reading it for a log changes no answer.
    pub(super) fn write_off(&mut self) {
        self.is_written_off = self.is_unread();
    }

    /// The length that the sender claims, or 0.
    #[inline]
    pub(super) fn declared_len(&self, headers: &HeaderMap) -> u64 {
        let header = || headers.get(CONTENT_LENGTH)?.to_str().ok()?.parse().ok();
        let hint = self.body.size_hint();
        hint.exact().unwrap_or_else(|| hint.lower().max(header().unwrap_or(0)))
    }

    /// An empty buffer for the body, which counts against the budget until it is dropped.
    #[inline]
    pub(super) fn buffer<'a>(
        &self,
        headers: &HeaderMap,
        limit: usize,
        budget: &'a Budget,
    ) -> Result<Buffer<'a>, Rejection> {
        let declared = usize::try_from(self.declared_len(headers)).ok().filter(|&len| len <= limit);
        Ok(Buffer::new(declared.ok_or_else(|| too_large(limit))?, limit, budget.share(limit)))
    }

    /// The whole body.
    pub(super) fn read(
        &mut self,
        buffer: &mut Buffer<'_>,
        timeout: Duration,
    ) -> impl Future<Output = Result<Bytes, Rejection>> {
        let mut timer = None;
        poll_fn(move |cx| {
            if self.poll_fill(buffer, cx)?.is_ready() {
                return Poll::Ready(Ok(buffer.take()));
            }
            buffer.copy_kept_frames();
            buffer.share.watch(cx.waker())?;
            ready!(timer.get_or_insert_with(|| Box::pin(tokio::time::sleep(timeout))).as_mut().poll(cx));
            let detail = format!("the body did not arrive within {timeout:?}");
            Poll::Ready(Err(Rejection::new(RejectionKind::BodyTimeout, detail)))
        })
    }

    fn poll_fill(&mut self, buffer: &mut Buffer<'_>, cx: &mut Context<'_>) -> Poll<Result<(), Rejection>> {
        let (limit, mut idle_frames) = (buffer.limit, 0);
        self.was_polled = true;
        while idle_frames < MAX_IDLE_FRAMES_PER_POLL {
            let frame = if self.body.is_end_stream() { None } else { ready!(Pin::new(&mut self.body).poll_frame(cx)) };
            let Some(frame) = frame else {
                self.has_ended = true;
                return Poll::Ready(Ok(()));
            };
            // Trailers are unsigned, and are dropped.
            match frame.map_err(|error| broke_off(&error))?.into_data() {
                Ok(data) if data.len() > limit - buffer.len() => return Poll::Ready(Err(too_large(limit))),
                Ok(data) if !data.is_empty() => buffer.push(data)?,
                _ => idle_frames += 1,
            }
        }
        cx.waker().wake_by_ref();
        Poll::Pending
    }
}

fn too_large(limit: usize) -> Rejection {
    Rejection::new(RejectionKind::BodyTooLarge, format!("the body is over the limit of {limit} bytes"))
}

fn broke_off(error: &(dyn Error + 'static)) -> Rejection {
    if iter::successors(Some(error), |&error| error.source()).any(|error| error.is::<LengthLimitError>()) {
        return Rejection::new(RejectionKind::BodyTooLarge, "the body is over the limit of an outer layer");
    }
    Rejection::new(RejectionKind::BodyInterrupted, format!("the body broke off: {error}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_timeout_grows_with_the_limit() {
        for (limit, seconds) in [(0, 10), (2 * MIB, 10), (25 * MIB, 33), (usize::MAX, 120)] {
            assert_eq!(default_timeout(limit), Duration::from_secs(seconds));
        }
    }
}
