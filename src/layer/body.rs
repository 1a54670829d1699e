//! Buffers a body within limits of size, time and memory.

use std::error::Error;
use std::future::poll_fn;
use std::iter;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use axum::BoxError;
use bytes::Bytes;
use http::HeaderMap;
use http::header::CONTENT_LENGTH;
use http_body::Body;
use http_body_util::LengthLimitError;

use super::budget::{Budget, Share};
use super::frames::Frames;
use crate::rejection::{Rejection, RejectionKind};
use crate::scheme::spec::{DEFAULT_BODY_LIMIT, MIB};

/// Senders give up after 5 to 30 seconds.
const BASE_TIMEOUT_SECS: u64 = 10;
const MAX_DEFAULT_TIMEOUT_SECS: u64 = 120;
/// Frames without data never reach the size limit, so after this many the clock must get a turn.
const MAX_IDLE_FRAMES_PER_POLL: u32 = 16;

#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub(super) size: usize,
    pub(super) time: Duration,
}

/// A whole body. It counts against the budget until this is dropped.
pub(super) struct Buffered<'a> {
    pub(super) bytes: Bytes,
    _share: Share<'a>,
}

/// Allows a MiB a second for what a larger limit adds.
pub(super) fn default_timeout(body_limit: usize) -> Duration {
    let extra = body_limit.saturating_sub(DEFAULT_BODY_LIMIT) / MIB;
    Duration::from_secs(MAX_DEFAULT_TIMEOUT_SECS.min(BASE_TIMEOUT_SECS + extra as u64))
}

/// The length that the sender claims, or 0.
pub(super) fn declared_len(body: &impl Body, headers: &HeaderMap) -> u64 {
    let header = || headers.get(CONTENT_LENGTH)?.to_str().ok()?.parse().ok();
    body.size_hint().lower().max(header().unwrap_or(0))
}

pub(super) async fn read<'a, B>(
    mut body: Pin<&mut B>,
    headers: &HeaderMap,
    limits: Limits,
    budget: &'a Budget,
) -> Result<Buffered<'a>, Rejection>
where
    B: Body<Data = Bytes, Error: Into<BoxError>>,
{
    if declared_len(&*body, headers) > limits.size as u64 {
        return Err(too_large(limits.size));
    }
    let mut buffer = Buffer { frames: Frames::default(), limit: limits.size, share: budget.share(limits.size) };

    let mut timer = None;
    poll_fn(|cx| {
        if let Poll::Ready(result) = buffer.poll_fill(body.as_mut(), cx) {
            return Poll::Ready(result);
        }
        ready!(timer.get_or_insert_with(|| Box::pin(tokio::time::sleep(limits.time))).as_mut().poll(cx));
        let detail = format!("the body did not arrive within {:?}", limits.time);
        Poll::Ready(Err(Rejection::new(RejectionKind::BodyTimeout, detail)))
    })
    .await?;
    Ok(Buffered { bytes: buffer.frames.into_bytes(), _share: buffer.share })
}

struct Buffer<'a> {
    frames: Frames,
    limit: usize,
    share: Share<'a>,
}

impl Buffer<'_> {
    fn poll_fill<B>(&mut self, mut body: Pin<&mut B>, cx: &mut Context<'_>) -> Poll<Result<(), Rejection>>
    where
        B: Body<Data = Bytes, Error: Into<BoxError>>,
    {
        let mut idle_frames = 0;
        while idle_frames < MAX_IDLE_FRAMES_PER_POLL {
            let Some(frame) = ready!(body.as_mut().poll_frame(cx)) else {
                return Poll::Ready(Ok(()));
            };
            // Trailers are unsigned, and are dropped.
            match frame.map_err(|error| broke_off(&*error.into()))?.into_data() {
                Ok(data) if !data.is_empty() => self.push(data)?,
                _ => idle_frames += 1,
            }
        }
        cx.waker().wake_by_ref();
        Poll::Pending
    }

    #[inline]
    fn push(&mut self, data: Bytes) -> Result<(), Rejection> {
        let len = self.frames.len().checked_add(data.len()).filter(|&len| len <= self.limit);
        self.share.grow_to(len.ok_or_else(|| too_large(self.limit))?)?;
        self.frames.push(data);
        Ok(())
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
