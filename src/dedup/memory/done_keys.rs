//! The memory store's done keys, in the order that they came.

use std::time::Duration;

use hashlink::LinkedHashMap;

use super::{DedupKey, Moment};

/// A hash table that grows moves all its keys at once. For a million in one table, that would
/// hold up every request for over 100 ms.
const SHARDS: usize = 64;

pub(super) struct DoneKeys {
    shards: [Vec<Lane>; SHARDS],
    len: usize,
    inserted: u64,
}

/// The keys with one retention. The oldest is first, and so is the first to expire.
struct Lane {
    retention: Duration,
    records: LinkedHashMap<DedupKey, Record>,
}

struct Record {
    expiry: Moment,
    /// Orders records across shards.
    serial: u64,
}

impl DoneKeys {
    pub(super) fn new() -> Self {
        Self { shards: std::array::from_fn(|_| Vec::new()), len: 0, inserted: 0 }
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn expiry(&self, key: DedupKey) -> Option<Moment> {
        self.shards[shard_of(key)].iter().find_map(|lane| lane.records.get(&key)).map(|record| record.expiry)
    }

    /// `key` must be absent.
    pub(super) fn insert(&mut self, key: DedupKey, now: Moment, retention: Duration) {
        let lanes = &mut self.shards[shard_of(key)];
        let index = lanes.iter().position(|lane| lane.retention == retention).unwrap_or_else(|| {
            lanes.push(Lane { retention, records: LinkedHashMap::new() });
            lanes.len() - 1
        });
        self.inserted += 1;
        self.len += 1;
        lanes[index].records.insert(key, Record { expiry: now.plus(retention), serial: self.inserted });
    }

    pub(super) fn remove(&mut self, key: DedupKey) {
        let lanes = &mut self.shards[shard_of(key)];
        if lanes.iter_mut().any(|lane| lane.records.remove(&key).is_some()) {
            lanes.retain(|lane| !lane.records.is_empty());
            self.len -= 1;
        }
    }

    /// Removes an expired key of `neighbour`'s shard, if there is one.
    pub(super) fn sweep_near(&mut self, neighbour: DedupKey, now: Moment) {
        let mut fronts = self.shards[shard_of(neighbour)].iter().filter_map(|lane| lane.records.front());
        if let Some((&key, _)) = fronts.find(|(_, record)| record.expiry <= now) {
            self.remove(key);
        }
    }

    /// An expired key, or else the oldest, with its expiry.
    pub(super) fn most_expendable(&self, now: Moment) -> Option<(DedupKey, Moment)> {
        let fronts = self.shards.iter().flatten().filter_map(|lane| lane.records.front());
        fronts.min_by_key(|(_, record)| (record.expiry > now, record.serial)).map(|(&key, record)| (key, record.expiry))
    }
}

/// Keys are digests, so any byte spreads them evenly.
fn shard_of(key: DedupKey) -> usize {
    usize::from(key.as_bytes()[0]) % SHARDS
}
