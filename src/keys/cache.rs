//! Keys that were fetched. Anybody can name a key that is not here, so misses are rationed, and a
//! known key neither waits for one nor is lost to one.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime};

use http::HeaderMap;
use http::header::CACHE_CONTROL;
use tokio::sync::watch;
use tokio::time::Instant;

use super::source::{KeySource, Login};
use super::{Allowance, Fetcher, Key, SignatureKind};
use crate::crypto::VerifyingKey;
use crate::rejection::{Rejection, RejectionKind};

const MAX_KEYS: usize = 32;
const MIN_AGE: Duration = Duration::from_secs(5 * 60);
const DEFAULT_AGE: Duration = Duration::from_secs(60 * 60);
const MAX_AGE: Duration = Duration::from_secs(24 * 60 * 60);
/// How long a key outlives its age while refreshing it fails.
const GRACE: Duration = Duration::from_secs(24 * 60 * 60);
const SET_INTERVAL: Duration = Duration::from_secs(30);
const MINUTE: Duration = Duration::from_secs(60);
const SINGLE_KEYS_A_MINUTE: usize = 5;

pub(crate) struct KeyCache {
    source: KeySource,
    login: Login,
    fetcher: Fetcher,
    kinds: Vec<SignatureKind>,
    /// Fetched keys count as the secret after the pinned ones.
    secret_index: usize,
    state: Mutex<State>,
}

struct State {
    entries: HashMap<String, Entry>,
    misses: Allowance,
    flight: Option<Flight>,
}

struct Entry {
    key: Arc<Fetched>,
    refresh_at: Instant,
    drop_at: Instant,
}

pub(super) struct Fetched {
    /// One for each of the scheme's algorithms.
    pub(super) keys: Vec<Key<VerifyingKey>>,
    pub(super) expires: Option<SystemTime>,
    /// A forger can have old keys fetched, but cannot make them match.
    pub(super) has_matched: AtomicBool,
}

/// The one fetch that is under way.
#[derive(Clone)]
struct Flight {
    name: String,
    result: watch::Receiver<Option<Result<(), String>>>,
}

impl KeyCache {
    pub(crate) fn new(
        source: KeySource,
        login: Login,
        fetcher: Fetcher,
        kinds: Vec<SignatureKind>,
        secret_index: usize,
    ) -> Self {
        let misses = match source {
            KeySource::Set(_) => Allowance::new(1, SET_INTERVAL),
            _ => Allowance::new(SINGLE_KEYS_A_MINUTE, MINUTE),
        };
        let state = Mutex::new(State { entries: HashMap::new(), misses, flight: None });
        Self { source, login, fetcher, kinds, secret_index, state }
    }

    pub(super) fn get(&self, name: &str) -> Option<Arc<Fetched>> {
        self.state().live(name).map(|entry| Arc::clone(&entry.key))
    }

    /// Returns once the cache has `name`, or a fresh answer has shown that there is no such key.
    pub(crate) async fn fetch(self: &Arc<Self>, name: &str) -> Result<(), Rejection> {
        let unavailable =
            |why: &str| Rejection::new(RejectionKind::KeyUnavailable, format!("the key could not be fetched: {why}"));
        while let Some(mut flight) = self.join_or_start(name).map_err(unavailable)? {
            let result = flight.result.wait_for(Option::is_some).await.ok().and_then(|result| result.clone());
            if self.is_answered_by(name, &flight.name) {
                return result.unwrap_or(Err("the fetcher panicked".into())).map_err(|why| unavailable(&why));
            }
        }
        Ok(())
    }

    /// Starts a refresh if `name` is due for one, and does not wait for it.
    pub(crate) fn refresh(self: &Arc<Self>, name: &str) {
        let (mut state, now) = (self.state(), Instant::now());
        if state.live(name).is_none_or(|entry| entry.refresh_at > now) || state.flight().is_some() {
            return;
        }
        // Refreshes of single keys have their own pace, so that a flood of misses cannot starve them.
        if matches!(self.source, KeySource::Set(_)) && !state.misses.spend() {
            return;
        }
        state.entries.entry(name.to_owned()).and_modify(|entry| entry.refresh_at = now + MINUTE);
        self.start(&mut state, name);
    }

    /// The fetch to wait for, or `None` if the key is here.
    fn join_or_start(self: &Arc<Self>, name: &str) -> Result<Option<Flight>, &'static str> {
        let mut state = self.state();
        match state.flight() {
            _ if state.live(name).is_some() => Ok(None),
            Some(flight) if self.is_answered_by(name, &flight.name) || state.misses.has_room() => Ok(Some(flight)),
            None if state.misses.spend() => Ok(Some(self.start(&mut state, name))),
            _ => Err("fetches are rationed, and the last were too recent"),
        }
    }

    /// In a task of its own, so that it outlives a caller that hangs up.
    fn start(self: &Arc<Self>, state: &mut State, name: &str) -> Flight {
        let (sender, result) = watch::channel(None);
        let (cache, flight) = (Arc::clone(self), Flight { name: name.to_owned(), result });
        let name = name.to_owned();
        tokio::spawn(async move {
            let result = cache.load(&name).await;
            if let Err(error) = &result {
                tracing::warn!(error, "could not fetch a webhook sender's key");
            }
            sender.send_replace(Some(result));
        });
        state.flight.insert(flight).clone()
    }

    async fn load(&self, name: &str) -> Result<(), String> {
        let request = self.source.request(&self.login, name).ok_or("the request could not be made")?;
        let answer = self.fetcher.fetch(request).await?;
        let published = self.source.read(name, answer.body()).filter(|keys| keys.len() <= MAX_KEYS);
        let published = published.ok_or("the answer is not a key, or a small set of them")?;
        let refresh_at = Instant::now() + max_age(answer.headers());
        let fresh = published.into_iter().map(|key| {
            let keys = self.kinds.iter().filter_map(|kind| Key::new(self.secret_index, kind, &key.der).ok()).collect();
            (key.name, Fetched { keys, expires: key.expires, has_matched: AtomicBool::new(false) })
        });
        let fresh: Vec<_> = fresh.collect();
        if matches!(self.source, KeySource::Certificates) && fresh.iter().any(|(_, key)| key.keys.is_empty()) {
            return Err("the answer is not a certificate with a key of the right kind".into());
        }

        let mut state = self.state();
        let had_matched = state.live(name).is_some_and(|entry| entry.key.has_matched.load(Relaxed));
        state.entries.retain(|known, entry| !self.is_answered_by(known, name) && entry.drop_at > Instant::now());
        for (name, key) in fresh.into_iter().filter(|(_, key)| !key.keys.is_empty()) {
            key.has_matched.store(had_matched, Relaxed);
            state.insert(name, Entry { key: Arc::new(key), refresh_at, drop_at: refresh_at + GRACE });
        }
        Ok(())
    }

    /// Whether a fetch for `fetched` settles whether there is a key called `name`.
    fn is_answered_by(&self, name: &str, fetched: &str) -> bool {
        name == fetched || matches!(self.source, KeySource::Set(_))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    fn live(&self, name: &str) -> Option<&Entry> {
        self.entries.get(name).filter(|entry| entry.drop_at > Instant::now())
    }

    /// A task that has panicked, or whose runtime is gone, has dropped its sender.
    fn flight(&self) -> Option<Flight> {
        self.flight.clone().filter(|flight| flight.result.borrow().is_none() && flight.result.has_changed().is_ok())
    }

    fn insert(&mut self, name: String, entry: Entry) {
        let worth = |entry: &Entry| (entry.key.has_matched.load(Relaxed), entry.drop_at);
        if self.entries.len() >= MAX_KEYS
            && let Some(least) = self.entries.iter().min_by_key(|(_, entry)| worth(entry)).map(|(name, _)| name.clone())
        {
            self.entries.remove(&least);
        }
        self.entries.insert(name, entry);
    }
}

fn max_age(headers: &HeaderMap) -> Duration {
    let values = headers.get_all(CACHE_CONTROL).iter().filter_map(|value| value.to_str().ok());
    let seconds =
        values.flat_map(|value| value.split(',')).find_map(|part| part.trim().strip_prefix("max-age=")?.parse().ok());
    seconds.map_or(DEFAULT_AGE, Duration::from_secs).clamp(MIN_AGE, MAX_AGE)
}
