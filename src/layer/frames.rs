//! Holds a body's bytes while it arrives.

use std::mem;

use bytes::Bytes;

/// The most that a body reserves beyond the bytes that arrived, which are what the budget counts.
const BLOCK: usize = 16 << 10;

#[derive(Default)]
pub(super) struct Frames {
    /// The first frame while it is the only one, so that such a body is never copied.
    lone: Bytes,
    /// Otherwise frames are copied as they come: each can pin a much larger buffer of the server's.
    full_blocks: Vec<Vec<u8>>,
    last_block: Vec<u8>,
}

impl Frames {
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.lone.len() + self.full_blocks.len() * BLOCK + self.last_block.len()
    }

    #[inline]
    pub(super) fn push(&mut self, frame: Bytes) {
        if self.len() == 0 {
            self.lone = frame;
            return;
        }
        let first = mem::take(&mut self.lone);
        self.append(&first);
        self.append(&frame);
    }

    #[inline]
    pub(super) fn into_bytes(self) -> Bytes {
        if self.last_block.is_empty() {
            return self.lone;
        }
        if self.full_blocks.is_empty() {
            return self.last_block.into();
        }
        let mut body = Vec::with_capacity(self.len());
        for block in self.full_blocks.into_iter().chain([self.last_block]) {
            body.extend_from_slice(&block);
        }
        body.into()
    }

    fn append(&mut self, mut data: &[u8]) {
        while !data.is_empty() {
            if self.last_block.len() == BLOCK {
                self.full_blocks.push(mem::replace(&mut self.last_block, Vec::with_capacity(BLOCK)));
            }
            let held = self.last_block.len();
            let (fitting, rest) = data.split_at(data.len().min(BLOCK - held));
            self.last_block.reserve_exact((held + fitting.len()).next_power_of_two() - held);
            self.last_block.extend_from_slice(fitting);
            data = rest;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_of_any_size_are_joined_in_order() {
        let body: Bytes = (0..3 * BLOCK + 1).map(|n| (n % 251) as u8).collect();
        for len in [0, 1, BLOCK - 1, BLOCK, BLOCK + 1, 2 * BLOCK, body.len()] {
            for frame_len in [1, 1000, BLOCK - 1, BLOCK, 2 * BLOCK + 1] {
                let mut frames = Frames::default();
                body[..len].chunks(frame_len).for_each(|frame| frames.push(body.slice_ref(frame)));
                assert_eq!(frames.len(), len);
                assert_eq!(frames.into_bytes(), body[..len]);
            }
        }
    }
}
