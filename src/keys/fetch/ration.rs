//! How often a key that is not at hand may be fetched from one host.

use std::time::Duration;

use tokio::time::Instant;

use super::Allowance;
use super::source::KeySource;

const SET_INTERVAL: Duration = Duration::from_secs(30);
const MINUTE: Duration = Duration::from_secs(60);
const SINGLE_KEYS_A_MINUTE: usize = 5;
/// SNS has spent all its retries within a minute, so a short outage must not cost that long.
const RETRY_AFTER: Duration = Duration::from_secs(3);

pub(super) struct Ration {
    misses: Allowance,
    /// Those that began in the last minute. Each was paid for once, and is tried again at its own pace.
    failures: Vec<Failure>,
}

struct Failure {
    address: String,
    first: Instant,
    last: Instant,
}

impl Ration {
    pub(super) fn for_source(source: &KeySource) -> Self {
        let misses = match source {
            KeySource::Set(_) => Allowance::new(1, SET_INTERVAL),
            _ => Allowance::new(SINGLE_KEYS_A_MINUTE, MINUTE),
        };
        Self { misses, failures: Vec::new() }
    }

    pub(super) fn allows(&mut self, address: &str) -> bool {
        let is_due = self.failure(address).map(|failure| failure.last.elapsed() >= RETRY_AFTER);
        is_due.unwrap_or_else(|| self.misses.has_room())
    }

    pub(super) fn spend(&mut self, address: &str) -> bool {
        self.allows(address) && (self.failure(address).is_some() || self.misses.spend())
    }

    pub(super) fn note_result(&mut self, address: &str, is_ok: bool) {
        let now = Instant::now();
        match self.failure(address) {
            _ if is_ok => self.failures.retain(|failure| failure.address != address),
            Some(failure) => failure.last = now,
            None => self.failures.push(Failure { address: address.to_owned(), first: now, last: now }),
        }
    }

    fn failure(&mut self, address: &str) -> Option<&mut Failure> {
        self.failures.retain(|failure| failure.first.elapsed() < MINUTE);
        self.failures.iter_mut().find(|failure| failure.address == address)
    }
}
