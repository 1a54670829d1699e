//! Holds a body's bytes while it arrives, in room that the budget counts.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::mem;
use std::task::Poll;

use bytes::Bytes;
use smallvec::SmallVec;

use super::budget::Share;
use crate::error::Rejection;
use crate::offload;

/// A declared length is believed once one part in this many has arrived.
const PARTS_OF_DECLARED: usize = 4;
/// A smaller frame is cheaper to copy than to keep.
const MIN_KEPT_FRAME: usize = 4 << 10;
const BLOCK: usize = 16 << 10;
/// Growing can move all that is there in one step, so a longer body of no declared length waits in blocks.
const MAX_GROWN: usize = 1 << 20;
/// Copying this much into fresh memory costs about as much as hashing it. Then other tasks get a turn.
pub(super) const MAX_COPIED_PER_POLL: usize = 1 << 20;

/// The body so far is `joined`, then `blocks`, then `kept`.
pub(in crate::layer) struct Buffer<'a> {
    /// Once it has room, everything moves here.
    joined: Vec<u8>,
    /// Blocks of one size leave no holes in the heap, as many buffers that grow side by side would.
    blocks: VecDeque<Vec<u8>>,
    /// Frames that are not copied yet: a body in one frame never is. Each can pin a much larger
    /// buffer of the server's, so they are kept only while more is ready.
    kept: SmallVec<[Bytes; 1]>,
    may_keep: bool,
    len: usize,
    declared: usize,
    pub(super) limit: usize,
    pub(super) share: Share<'a>,
}

impl<'a> Buffer<'a> {
    #[inline]
    pub(super) fn new(declared: usize, limit: usize, share: Share<'a>) -> Self {
        let (joined, blocks, kept) = Default::default();
        Self { joined, blocks, kept, may_keep: true, len: 0, declared, limit, share }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// The caller keeps the total within the limit, and then calls [`copy`](Self::copy).
    #[inline]
    pub(super) fn push(&mut self, frame: Bytes) -> Result<(), Rejection> {
        let is_first = self.len == 0;
        self.len += frame.len();
        self.share.note_arrival(self.len);
        if is_first || (!self.has_room() && !self.make_room()?) {
            self.share.claim(self.len)?;
        }
        self.may_keep = is_first || frame.len() >= MIN_KEPT_FRAME;
        self.kept.push(frame);
        Ok(())
    }

    /// Has the next copy let go of the server's buffers, as it must before a wait whose length the sender chooses.
    pub(super) fn stop_keeping(&mut self) {
        self.may_keep = false;
    }

    /// Whether the body must be [joined](Self::join) before it is taken.
    #[inline]
    pub(super) fn is_in_pieces(&self) -> bool {
        let is_one_frame = self.kept.first().is_some_and(|frame| frame.len() == self.len);
        !is_one_frame && self.joined.len() < self.len
    }

    /// Puts the whole body in one piece.
    pub(super) async fn join(&mut self) {
        if self.len > offload::LARGE_BODY {
            self.share.wait_for_turn_to_join().await;
        }
        self.reserve(self.len);
        poll_fn(|cx| {
            if self.copy(&mut { MAX_COPIED_PER_POLL }) {
                return Poll::Ready(());
            }
            cx.waker().wake_by_ref();
            Poll::Pending
        })
        .await;
    }

    /// Copies what is due, but no more than `quota` bytes, which it counts down. Returns whether that was all.
    #[inline]
    pub(super) fn copy(&mut self, quota: &mut usize) -> bool {
        if self.may_keep && !self.has_room() {
            return true;
        }
        while self.has_room()
            && *quota > 0
            && let Some(block) = self.blocks.pop_front()
        {
            self.joined.extend_from_slice(&block);
            *quota = quota.saturating_sub(block.len());
        }
        let mut kept = mem::take(&mut self.kept);
        kept.retain(|frame| {
            let len = frame.len().min(*quota);
            *quota -= len;
            self.append(&frame[..len]);
            bytes::Buf::advance(frame, len);
            !frame.is_empty()
        });
        self.kept = kept;
        self.kept.is_empty() && (self.blocks.is_empty() || !self.has_room())
    }

    /// The finished body. The share stays taken until the buffer is dropped.
    #[inline]
    pub(super) fn take(&mut self) -> Bytes {
        self.kept.pop().unwrap_or_else(|| mem::take(&mut self.joined).into())
    }

    fn append(&mut self, mut rest: &[u8]) {
        if self.has_room() {
            return self.joined.extend_from_slice(rest);
        }
        while !rest.is_empty() {
            if self.blocks.back().is_none_or(|block| block.len() == BLOCK) {
                self.blocks.push_back(Vec::with_capacity(if self.blocks.is_empty() { 0 } else { BLOCK }));
            }
            let Some(block) = self.blocks.back_mut() else { return };
            let (fitting, later) = rest.split_at(rest.len().min(BLOCK - block.len()));
            block.reserve_exact((block.len() + fitting.len()).next_power_of_two() - block.len());
            block.extend_from_slice(fitting);
            rest = later;
        }
    }

    #[inline]
    fn has_room(&self) -> bool {
        self.len <= self.joined.capacity()
    }

    /// Makes room for the declared length once that is believed and the budget is at ease, and
    /// beyond it for a quarter more. Returns whether it did.
    fn make_room(&mut self) -> Result<bool, Rejection> {
        if self.len > self.declared.max(MAX_GROWN) {
            return Ok(false);
        }
        if self.len > self.declared {
            let capacity = self.len.saturating_add(self.len / 4).min(self.limit);
            self.share.claim(capacity)?;
            self.reserve(capacity);
        } else if self.len >= self.declared.div_ceil(PARTS_OF_DECLARED) && self.share.claim_ahead(self.declared) {
            self.reserve(self.declared);
        }
        Ok(self.has_room())
    }

    fn reserve(&mut self, capacity: usize) {
        self.joined.reserve_exact(capacity - self.joined.len());
    }
}

#[cfg(test)]
mod tests {
    use std::cmp::Ordering;

    use futures_util::FutureExt;

    use super::*;
    use crate::layer::body::Budget;

    #[test]
    fn frames_are_joined_in_order_in_room_that_follows_them() {
        let (budget, body) = (Budget::default(), (0..100_000).map(|n| (n % 251) as u8).collect::<Bytes>());
        for declared in [0, 10, body.len(), 1 << 30] {
            for frame_len in [1, 1000, 30_000, body.len()] {
                let mut buffer = Buffer::new(declared, 1 << 30, budget.share(1 << 30));
                for frame in body.chunks(frame_len) {
                    buffer.push(body.slice_ref(frame)).unwrap();
                    if buffer.len().is_multiple_of(20_000) {
                        buffer.stop_keeping();
                    }
                    while !buffer.copy(&mut 7000) {}
                    assert!(buffer.joined.capacity() <= PARTS_OF_DECLARED * buffer.len());
                }
                let slack = match declared.cmp(&body.len()) {
                    Ordering::Less => body.len() / 4,
                    Ordering::Equal => 0,
                    Ordering::Greater => body.len(),
                };
                assert!(buffer.joined.capacity() <= body.len() + slack);
                if buffer.is_in_pieces() {
                    buffer.join().now_or_never().unwrap();
                }
                assert_eq!(buffer.take(), body);
            }
        }
    }

    #[tokio::test]
    async fn a_body_is_whole_whichever_frame_outgrows_its_room() {
        let (budget, source) = (Budget::default(), (0..2 * MAX_GROWN).map(|n| (n % 251) as u8).collect::<Bytes>());
        for declared in [0, MAX_GROWN + 1] {
            for len in (1..=16).map(|eighths| eighths * MAX_GROWN / 8) {
                let mut buffer = Buffer::new(declared, usize::MAX, budget.share(usize::MAX));
                for frame in source[..len].chunks(MAX_GROWN / 8) {
                    buffer.push(source.slice_ref(frame)).unwrap();
                    while !buffer.copy(&mut { MAX_COPIED_PER_POLL }) {}
                }
                if buffer.is_in_pieces() {
                    buffer.join().await;
                }
                assert!(buffer.take() == source[..len], "{len} bytes, of which {declared} declared");
            }
        }
    }

    #[tokio::test(start_paused = true)]
    async fn no_more_large_bodies_are_joined_than_can_be_verified() {
        let budget = Budget::new(usize::MAX);
        let large = || {
            let mut buffer = Buffer::new(0, usize::MAX, budget.share(usize::MAX));
            (0..2).for_each(|_| buffer.push(vec![0; offload::LARGE_BODY].into()).unwrap());
            buffer
        };
        let (mut joined, mut next) = (Vec::from_iter((0..offload::cores()).map(|_| large())), large());
        for buffer in &mut joined {
            buffer.join().await;
        }
        tokio::time::timeout(std::time::Duration::from_secs(1), next.join()).await.unwrap_err();
        assert_eq!(next.joined.capacity(), 0);
        joined.pop();
        next.join().await;
        assert_eq!(next.take().len(), 2 * offload::LARGE_BODY);
    }
}
