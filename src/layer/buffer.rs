//! Holds a body's bytes while it arrives, in one allocation that the budget counts.

use std::mem;

use bytes::Bytes;
use smallvec::SmallVec;

use super::budget::Share;
use crate::rejection::Rejection;

/// A declared length is believed once one part in this many has arrived.
const PARTS_OF_DECLARED: usize = 4;
/// A smaller frame is cheaper to copy than to keep.
const MIN_KEPT_FRAME: usize = 4 << 10;

pub(super) struct Buffer<'a> {
    /// Frames that are not copied yet: a body in one frame never is. Each can pin a much larger
    /// buffer of the server's, so they are kept only while more is ready.
    kept: SmallVec<[Bytes; 1]>,
    joined: Vec<u8>,
    len: usize,
    declared: usize,
    limit: usize,
    pub(super) share: Share<'a>,
}

impl<'a> Buffer<'a> {
    #[inline]
    pub(super) fn new(declared: usize, limit: usize, share: Share<'a>) -> Self {
        Self { kept: SmallVec::new(), len: 0, joined: Vec::new(), declared, limit, share }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// The caller keeps the total within the limit.
    #[inline]
    pub(super) fn push(&mut self, frame: Bytes) -> Result<(), Rejection> {
        let is_first = self.len == 0;
        self.len += frame.len();
        self.share.note_arrival(self.len);
        let is_early = self.joined.is_empty() && self.len < self.declared / PARTS_OF_DECLARED;
        if is_first || (is_early && frame.len() >= MIN_KEPT_FRAME) {
            self.share.claim(self.len)?;
            self.kept.push(frame);
            return Ok(());
        }
        if self.len > self.joined.capacity() {
            let capacity = self.claim_capacity(self.len)?;
            self.joined.reserve_exact(capacity - self.joined.len());
        }
        self.copy_kept_frames();
        self.joined.extend_from_slice(&frame);
        Ok(())
    }

    /// Lets go of the server's buffers, as it must before a wait whose length the sender chooses.
    pub(super) fn copy_kept_frames(&mut self) {
        self.joined.reserve_exact(self.len - self.joined.len());
        self.kept.drain(..).for_each(|frame| self.joined.extend_from_slice(&frame));
    }

    /// The share stays taken until the buffer is dropped.
    #[inline]
    pub(super) fn take(&mut self) -> Bytes {
        if let [lone] = &mut self.kept[..] {
            return mem::take(lone);
        }
        self.copy_kept_frames();
        mem::take(&mut self.joined).into()
    }

    /// Doubles until the declared length is believed, and then goes straight to it. Failing that, it
    /// grows by a quarter.
    fn claim_capacity(&mut self, len: usize) -> Result<usize, Rejection> {
        let believed_from = self.declared.div_ceil(PARTS_OF_DECLARED);
        let by_a_quarter = len.saturating_add(len / 4);
        let capacity = if len < believed_from {
            believed_from.min(len * 2)
        } else if len > self.declared {
            by_a_quarter.min(self.limit)
        } else if self.share.claim_if_free(self.declared) {
            self.declared
        } else {
            by_a_quarter.min(self.declared)
        };
        self.share.claim(capacity).map(|()| capacity)
    }
}

#[cfg(test)]
mod tests {
    use std::cmp::Ordering;

    use super::*;
    use crate::layer::budget::Budget;

    #[test]
    fn frames_are_joined_in_order_in_room_that_follows_them() {
        let (budget, body) = (Budget::default(), (0..100_000).map(|n| (n % 251) as u8).collect::<Bytes>());
        for declared in [0, 10, body.len(), 1 << 30] {
            for frame_len in [1, 1000, 30_000, body.len()] {
                let mut buffer = Buffer::new(declared, 1 << 30, budget.share(1 << 30));
                for frame in body.chunks(frame_len) {
                    buffer.push(body.slice_ref(frame)).unwrap();
                    assert!(buffer.joined.capacity() <= PARTS_OF_DECLARED * buffer.len());
                }
                let slack = match declared.cmp(&body.len()) {
                    Ordering::Less => body.len() / 4,
                    Ordering::Equal => 0,
                    Ordering::Greater => body.len(),
                };
                assert!(buffer.joined.capacity() <= body.len() + slack);
                assert_eq!(buffer.take(), body);
            }
        }
    }
}
