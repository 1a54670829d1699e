//! Holds a body's bytes while it arrives, in one allocation that the budget counts.

use std::mem;

use bytes::Bytes;

use super::budget::Share;
use crate::rejection::Rejection;

/// A declared length is believed once one part in this many has arrived.
const PARTS_OF_DECLARED: usize = 4;

pub(super) struct Buffer<'a> {
    /// The first frame while it is the only one, so that such a body is never copied.
    lone: Bytes,
    /// Otherwise frames are copied as they come: each can pin a much larger buffer of the server's.
    joined: Vec<u8>,
    declared: usize,
    limit: usize,
    pub(super) share: Share<'a>,
}

impl<'a> Buffer<'a> {
    #[inline]
    pub(super) fn new(declared: usize, limit: usize, share: Share<'a>) -> Self {
        Self { lone: Bytes::new(), joined: Vec::new(), declared, limit, share }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.lone.len() + self.joined.len()
    }

    /// The caller keeps the total within the limit.
    #[inline]
    pub(super) fn push(&mut self, frame: Bytes) -> Result<(), Rejection> {
        if self.len() > 0 {
            return self.append(&frame);
        }
        self.share.note_arrival(frame.len());
        self.share.claim(frame.len())?;
        self.lone = frame;
        Ok(())
    }

    /// Lets go of the server's buffer, before a wait whose length the sender chooses.
    pub(super) fn unpin_frame(&mut self) {
        if !self.lone.is_empty() {
            self.joined = mem::take(&mut self.lone).to_vec();
        }
    }

    /// The share stays taken until the buffer is dropped.
    #[inline]
    pub(super) fn take(&mut self) -> Bytes {
        if self.joined.is_empty() { mem::take(&mut self.lone) } else { mem::take(&mut self.joined).into() }
    }

    fn append(&mut self, frame: &[u8]) -> Result<(), Rejection> {
        let len = self.len() + frame.len();
        self.share.note_arrival(len);
        if len > self.joined.capacity() {
            let capacity = self.claim_capacity(len)?;
            self.joined.reserve_exact(capacity - self.joined.len());
        }
        self.joined.extend_from_slice(&mem::take(&mut self.lone));
        self.joined.extend_from_slice(frame);
        Ok(())
    }

    /// Doubles until the declared length is believed, and then goes straight to it. Failing that, it
    /// grows by a quarter.
    fn claim_capacity(&mut self, len: usize) -> Result<usize, Rejection> {
        let believed_from = self.declared.div_ceil(PARTS_OF_DECLARED);
        let ample = if len < believed_from { believed_from.min(len * 2) } else { self.declared };
        if ample >= len && self.share.claim_if_free(ample) {
            return Ok(ample);
        }
        let capacity = len.saturating_add(len / 4).min(if ample >= len { ample } else { self.limit });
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
