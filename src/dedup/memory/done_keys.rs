//! The memory store's done keys, in the order that they came.

use hashlink::LinkedHashMap;

use super::{DedupKey, Moment};

/// A hash table that grows moves all its keys at once. For a million in one table, that would
/// hold up every request for over 100 ms.
const SHARDS: usize = 64;

pub(super) struct DoneKeys {
    /// Each is oldest first.
    shards: [LinkedHashMap<DedupKey, Record>; SHARDS],
    len: usize,
    inserted: u64,
}

struct Record {
    expiry: Moment,
    /// Orders records across shards.
    serial: u64,
}

impl DoneKeys {
    pub(super) fn new() -> Self {
        Self { shards: std::array::from_fn(|_| LinkedHashMap::new()), len: 0, inserted: 0 }
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn expiry(&self, key: DedupKey) -> Option<Moment> {
        self.shards[shard_of(key)].get(&key).map(|record| record.expiry)
    }

    pub(super) fn insert(&mut self, key: DedupKey, expiry: Moment) {
        self.inserted += 1;
        let replaced = self.shards[shard_of(key)].insert(key, Record { expiry, serial: self.inserted });
        self.len += usize::from(replaced.is_none());
    }

    pub(super) fn remove(&mut self, key: DedupKey) {
        self.len -= usize::from(self.shards[shard_of(key)].remove(&key).is_some());
    }

    /// Removes the oldest key of `neighbour`'s shard, if it has expired.
    pub(super) fn sweep_near(&mut self, neighbour: DedupKey, now: Moment) {
        let oldest = self.shards[shard_of(neighbour)].front();
        if let Some((&key, _)) = oldest.filter(|(_, record)| record.expiry <= now) {
            self.remove(key);
        }
    }

    /// Removes the oldest key of all, and returns its expiry.
    pub(super) fn pop_oldest(&mut self) -> Option<Moment> {
        let (&key, record) =
            self.shards.iter().filter_map(LinkedHashMap::front).min_by_key(|(_, record)| record.serial)?;
        let expiry = record.expiry;
        self.remove(key);
        Some(expiry)
    }
}

/// Keys are digests, so any byte spreads them evenly.
fn shard_of(key: DedupKey) -> usize {
    usize::from(key.as_bytes()[0]) % SHARDS
}
