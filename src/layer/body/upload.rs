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
use super::buffer::{Buffer, MAX_COPIED_PER_POLL};
use crate::error::{Rejection, RejectionKind};
use crate::scheme::definition::delivery::{DEFAULT_BODY_LIMIT, MIB};

/// Senders give up after 5 to 30 seconds.
const BASE_TIMEOUT_SECS: u64 = 10;
const MAX_DEFAULT_TIMEOUT_SECS: u64 = 120;
/// Frames without data never reach the size limit, so after this many the clock must get a turn.
const MAX_IDLE_FRAMES_PER_POLL: u32 = 16;

/// A request's body, and whether all of it has been taken off the connection.
pub(in crate::layer) struct Upload {
    body: Body,
    was_polled: bool,
    has_ended: bool,
    is_written_off: bool,
}

/// Allows a MiB a second for what a larger limit adds.
#[inline]
pub(in crate::layer) fn default_timeout(body_limit: usize) -> Duration {
    let extra = body_limit.saturating_sub(DEFAULT_BODY_LIMIT) / MIB;
    Duration::from_secs(MAX_DEFAULT_TIMEOUT_SECS.min(BASE_TIMEOUT_SECS + extra as u64))
}

impl Upload {
    #[inline]
    pub(in crate::layer) fn new(body: Body) -> Self {
        Self { body, was_polled: false, has_ended: false, is_written_off: false }
    }

    pub(in crate::layer) fn is_unread(&self) -> bool {
        self.is_written_off || !(self.has_ended || self.body.is_end_stream())
    }

    /// What is still on its way. A client that waits for `100 Continue` has sent nothing, and a poll would ask it to.
    pub(in crate::layer) fn into_rest(self, headers: &HeaderMap) -> Option<Body> {
        let is_waiting = !self.was_polled
            && headers.get(EXPECT).is_some_and(|value| value.as_bytes().eq_ignore_ascii_case(b"100-continue"));
        (!is_waiting && !self.has_ended && !self.body.is_end_stream()).then_some(self.body)
    }

    /// Makes it count as unread for good, so that reading it for a log changes no answer.
    pub(in crate::layer) fn write_off(&mut self) {
        self.is_written_off = self.is_unread();
    }

    /// The length that the sender claims, or 0.
    #[inline]
    pub(in crate::layer) fn declared_len(&self, headers: &HeaderMap) -> u64 {
        let header = || headers.get(CONTENT_LENGTH)?.to_str().ok()?.parse().ok();
        let hint = self.body.size_hint();
        hint.exact().unwrap_or_else(|| hint.lower().max(header().unwrap_or(0)))
    }

    /// An empty buffer for the body, which counts against the budget until it is dropped.
    #[inline]
    pub(in crate::layer) fn buffer<'a>(
        &self,
        headers: &HeaderMap,
        limit: usize,
        budget: &'a Budget,
    ) -> Result<Buffer<'a>, Rejection> {
        let declared = usize::try_from(self.declared_len(headers)).ok().filter(|&len| len <= limit);
        Ok(Buffer::new(declared.ok_or_else(|| too_large(limit))?, limit, budget.share(limit)))
    }

    /// The whole body.
    pub(in crate::layer) async fn read(
        &mut self,
        buffer: &mut Buffer<'_>,
        timeout: Duration,
    ) -> Result<Bytes, Rejection> {
        self.receive(buffer, timeout).await?;
        buffer.share.note_completion();
        if buffer.is_in_pieces() {
            Box::pin(buffer.join()).await;
        }
        Ok(buffer.take())
    }

    fn receive(&mut self, buffer: &mut Buffer<'_>, timeout: Duration) -> impl Future<Output = Result<(), Rejection>> {
        let mut timer = None;
        poll_fn(move |cx| {
            let mut quota = MAX_COPIED_PER_POLL;
            let stop = self.fill(buffer, &mut quota, cx)?;
            match stop {
                Stop::Ended => return Poll::Ready(Ok(())),
                Stop::Waiting => buffer.stop_keeping(),
                Stop::QuotaSpent => {}
            }
            if stop == Stop::QuotaSpent || !buffer.copy(&mut quota) {
                cx.waker().wake_by_ref();
                return Poll::Pending;
            }
            buffer.share.watch(cx.waker())?;
            ready!(timer.get_or_insert_with(|| Box::pin(tokio::time::sleep(timeout))).as_mut().poll(cx));
            let detail = format!("the body did not arrive within {timeout:?}");
            Poll::Ready(Err(Rejection::new(RejectionKind::BodyTimeout, detail)))
        })
    }

    /// Takes the frames that are ready.
    #[inline]
    fn fill(&mut self, buffer: &mut Buffer<'_>, quota: &mut usize, cx: &mut Context<'_>) -> Result<Stop, Rejection> {
        let (limit, mut idle_frames) = (buffer.limit, 0);
        self.was_polled = true;
        while idle_frames < MAX_IDLE_FRAMES_PER_POLL {
            if buffer.len() > 0 && !buffer.copy(quota) {
                return Ok(Stop::QuotaSpent);
            }
            let is_over = self.has_ended || self.body.is_end_stream();
            let frame = match if is_over { Poll::Ready(None) } else { Pin::new(&mut self.body).poll_frame(cx) } {
                Poll::Ready(Some(frame)) => frame.map_err(|error| broke_off(&error))?,
                Poll::Ready(None) => {
                    self.has_ended = true;
                    return Ok(Stop::Ended);
                }
                Poll::Pending => return Ok(Stop::Waiting),
            };
            // Trailers are unsigned, and are dropped.
            match frame.into_data() {
                Ok(data) if data.len() > limit - buffer.len() => return Err(too_large(limit)),
                Ok(data) if !data.is_empty() => buffer.push(data)?,
                _ => idle_frames += 1,
            }
        }
        cx.waker().wake_by_ref();
        Ok(Stop::Waiting)
    }
}

/// Why no more frames are taken for now.
#[derive(Clone, Copy, PartialEq)]
enum Stop {
    Ended,
    Waiting,
    QuotaSpent,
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
