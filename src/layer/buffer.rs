//! Holds a body's bytes while it arrives, in room that the budget counts.

use std::mem;

use bytes::Bytes;
use smallvec::SmallVec;

use super::budget::Share;
use crate::error::Rejection;

/// A declared length is believed once one part in this many has arrived.
const PARTS_OF_DECLARED: usize = 4;
/// A smaller frame is cheaper to copy than to keep.
const MIN_KEPT_FRAME: usize = 4 << 10;
const BLOCK: usize = 16 << 10;

pub(super) struct Buffer<'a> {
    /// Frames that are not copied yet: a body in one frame never is. Each can pin a much larger
    /// buffer of the server's, so they are kept only while more is ready.
    kept: SmallVec<[Bytes; 1]>,
    /// What came before `kept`, until there is room for the whole. Blocks of one size leave no
    /// holes in the heap, as many buffers that grow side by side would.
    blocks: Vec<Vec<u8>>,
    /// Once it has room, it holds everything.
    joined: Vec<u8>,
    len: usize,
    declared: usize,
    pub(super) limit: usize,
    pub(super) share: Share<'a>,
}

impl<'a> Buffer<'a> {
    #[inline]
    pub(super) fn new(declared: usize, limit: usize, share: Share<'a>) -> Self {
        Self { kept: SmallVec::new(), len: 0, blocks: Vec::new(), joined: Vec::new(), declared, limit, share }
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
        if is_first || (self.len > self.joined.capacity() && !self.make_room()?) {
            self.share.claim(self.len)?;
            let is_small = frame.len() < MIN_KEPT_FRAME;
            self.kept.push(frame);
            if is_small && !is_first {
                self.copy_kept_frames();
            }
            return Ok(());
        }
        self.joined.extend_from_slice(&frame);
        Ok(())
    }

    /// Lets go of the server's buffers, as it must before a wait whose length the sender chooses.
    pub(super) fn copy_kept_frames(&mut self) {
        for frame in self.kept.drain(..) {
            let mut rest = &frame[..];
            while !rest.is_empty() {
                let is_first = self.blocks.is_empty();
                let open = self.blocks.pop_if(|block| block.len() < BLOCK);
                let mut block = open.unwrap_or_else(|| Vec::with_capacity(if is_first { 0 } else { BLOCK }));
                let (fitting, later) = rest.split_at(rest.len().min(BLOCK - block.len()));
                block.reserve_exact((block.len() + fitting.len()).next_power_of_two() - block.len());
                block.extend_from_slice(fitting);
                self.blocks.push(block);
                rest = later;
            }
        }
    }

    /// The share stays taken until the buffer is dropped.
    #[inline]
    pub(super) fn take(&mut self) -> Bytes {
        if let ([lone], []) = (&mut self.kept[..], &self.blocks[..]) {
            return mem::take(lone);
        }
        self.join(self.len);
        mem::take(&mut self.joined).into()
    }

    /// Makes room for the declared length once that is believed and the budget is at ease, and
    /// beyond it for a quarter more. Returns whether it did.
    fn make_room(&mut self) -> Result<bool, Rejection> {
        if self.len > self.declared {
            let capacity = self.len.saturating_add(self.len / 4).min(self.limit);
            self.share.claim(capacity)?;
            self.join(capacity);
        } else if self.len >= self.declared.div_ceil(PARTS_OF_DECLARED) && self.share.claim_ahead(self.declared) {
            self.join(self.declared);
        }
        Ok(self.len <= self.joined.capacity())
    }

    fn join(&mut self, capacity: usize) {
        self.joined.reserve_exact(capacity - self.joined.len());
        self.blocks.drain(..).for_each(|block| self.joined.extend_from_slice(&block));
        self.kept.drain(..).for_each(|frame| self.joined.extend_from_slice(&frame));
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
                    if buffer.len().is_multiple_of(20_000) {
                        buffer.copy_kept_frames();
                    }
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
