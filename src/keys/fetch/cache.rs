//! Keys that were fetched. Anybody can name a key that is not here, so misses are rationed, and a
//! fresh key neither waits for one nor is lost to one.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime};

use http::HeaderMap;
use http::header::CACHE_CONTROL;
use tokio::sync::watch;
use tokio::time::Instant;

use super::Fetcher;
use super::ration::Ration;
use super::source::{KeySource, Login};
use crate::error::{Rejection, RejectionKind};
use crate::keys::crypto::VerifyingKey;
use crate::keys::{Key, SignatureKind};

/// More than SNS has regions.
const MAX_DOCUMENTS: usize = 64;
/// Of the scheme's own type, in one set.
const MAX_KEYS: usize = 32;
const MIN_AGE: Duration = Duration::from_secs(5 * 60);
const DEFAULT_AGE: Duration = Duration::from_secs(60 * 60);
const MAX_AGE: Duration = Duration::from_secs(24 * 60 * 60);
/// A key that is used in the last tenth of its age is refreshed in the background.
const PARTS_OF_AGE: u32 = 10;
const REFRESH_INTERVAL: Duration = Duration::from_secs(60);
/// How long a key outlives its age while refreshing it fails.
const GRACE: Duration = Duration::from_secs(24 * 60 * 60);
/// How long one failed refresh shows that the sender's server is down.
const OUTAGE_IS_KNOWN_FOR: Duration = Duration::from_secs(5 * 60);

pub(crate) struct KeyCache {
    source: KeySource,
    login: Mutex<Login>,
    fetcher: Fetcher,
    kinds: Vec<SignatureKind>,
    /// Fetched keys count as the secret after the pinned ones.
    secret_index: usize,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// By their [address](KeySource::address).
    documents: HashMap<String, Document>,
    /// Only hosts that the settings allow get this far.
    hosts: HashMap<String, Host>,
}

/// What one fetch brought: a set of keys, or one key.
struct Document {
    keys: Vec<Arc<Fetched>>,
    refresh_at: Instant,
    expires_at: Instant,
    refresh_failed_at: Option<Instant>,
}

pub(in crate::keys) struct Fetched {
    /// Empty for a JWK with no `kid`.
    name: String,
    /// One for each of the scheme's algorithms.
    pub(in crate::keys) keys: Vec<Key<VerifyingKey>>,
    pub(in crate::keys) expires: Option<SystemTime>,
    /// A forger can have old keys fetched, but cannot make them match.
    pub(in crate::keys) has_matched: AtomicBool,
}

struct Host {
    ration: Ration,
    flight: Option<Flight>,
}

/// The one fetch from a host that is under way.
#[derive(Clone)]
struct Flight {
    address: String,
    result: watch::Receiver<Option<Result<(), String>>>,
}

impl KeyCache {
    pub(crate) fn new(source: KeySource, fetcher: Fetcher, kinds: Vec<SignatureKind>, secret_index: usize) -> Self {
        Self { source, login: Mutex::default(), fetcher, kinds, secret_index, state: Mutex::default() }
    }

    pub(crate) fn login(&self) -> MutexGuard<'_, Login> {
        self.login.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(in crate::keys) fn could_have(&self, name: &str) -> bool {
        self.source.could_have(name)
    }

    /// The keys that may serve under `name` now. An empty name asks for any.
    pub(in crate::keys) fn get(&self, name: &str) -> Vec<Arc<Fetched>> {
        let state = self.state();
        let document = state.documents.get(self.source.address(name)).filter(|document| document.may_serve());
        document.into_iter().flat_map(|document| document.named(name)).cloned().collect()
    }

    /// Returns once `name` may serve, or a fresh answer has shown that there is no such key.
    pub(crate) async fn fetch(self: &Arc<Self>, name: &str) -> Result<(), Rejection> {
        let unavailable =
            |why: &str| Rejection::new(RejectionKind::KeyUnavailable, format!("the key could not be fetched: {why}"));
        while let Some(mut flight) = self.join_or_start(name).map_err(unavailable)? {
            let result = flight.result.wait_for(Option::is_some).await.ok().and_then(|result| result.clone());
            if flight.address == self.source.address(name) {
                return match result.unwrap_or(Err("the runtime is shutting down".into())) {
                    Err(why) if self.get(name).is_empty() => Err(unavailable(&why)),
                    _ => Ok(()),
                };
            }
        }
        Ok(())
    }

    /// Starts a refresh if `name` is due for one, and does not wait for it.
    pub(crate) fn refresh(self: &Arc<Self>, name: &str) {
        let (State { documents, hosts }, now) = (&mut *self.state(), Instant::now());
        if let Some(document) = documents.get_mut(self.source.address(name)).filter(|it| it.refresh_at <= now)
            && let host = self.host(hosts, name)
            && host.flight().is_none()
        {
            document.refresh_at = now + REFRESH_INTERVAL;
            self.start(host, name);
        }
    }

    /// The fetch to wait for, or `None` if the key may serve.
    fn join_or_start(self: &Arc<Self>, name: &str) -> Result<Option<Flight>, &'static str> {
        let (State { documents, hosts }, address) = (&mut *self.state(), self.source.address(name));
        let known = documents.get(address).filter(|it| it.is_in_grace() && it.named(name).next().is_some());
        if known.is_some_and(Document::may_serve) {
            return Ok(None);
        }
        // An expired key is not rationed, so a flood cannot lock it out. Either answer lets it rest for minutes.
        let (host, is_expired) = (self.host(hosts, name), known.is_some());
        match host.flight() {
            Some(flight) if is_expired || flight.address == address || host.ration.allows(address) => Ok(Some(flight)),
            None if is_expired || host.ration.spend(address) => Ok(Some(self.start(host, name))),
            _ => Err("fetches are rationed, and the last were too recent"),
        }
    }

    /// In a task of its own, so that it outlives a caller that hangs up.
    fn start(self: &Arc<Self>, host: &mut Host, name: &str) -> Flight {
        let (sender, result) = watch::channel(None);
        let flight = Flight { address: self.source.address(name).to_owned(), result };
        let (cache, name) = (Arc::clone(self), name.to_owned());
        tokio::spawn(async move {
            let loaded = tokio::spawn(Arc::clone(&cache).load(name.clone())).await;
            let result = cache.record(&name, loaded.unwrap_or(Err("the fetcher panicked".into())));
            if let Err(error) = &result {
                tracing::warn!(error, "could not fetch a webhook sender's key");
            }
            sender.send_replace(Some(result));
        });
        host.flight.insert(flight).clone()
    }

    async fn load(self: Arc<Self>, name: String) -> Result<Document, String> {
        let request = self.source.request(&self.login(), &name).ok_or("the request could not be made")?;
        let answer = self.fetcher.fetch(request).await?;
        let published = self.source.read(&name, answer.body()).ok_or("the answer holds no key")?;
        let usable = published.into_iter().filter_map(|key| {
            let of_kind = |kind| Key::new(self.secret_index, kind, &key.der).ok();
            let keys = Some(self.kinds.iter().filter_map(of_kind).collect::<Vec<_>>()).filter(|it| !it.is_empty())?;
            Some(Arc::new(Fetched { name: key.name, keys, expires: key.expires, has_matched: false.into() }))
        });
        let keys: Vec<_> = usable.take(MAX_KEYS + 1).collect();
        if keys.len() > MAX_KEYS {
            return Err(format!("the answer has over {MAX_KEYS} keys"));
        }
        if matches!(self.source, KeySource::Certificates) && keys.is_empty() {
            return Err("the answer is not a certificate with a key of the right kind".into());
        }
        let age = max_age(answer.headers());
        let expires_at = Instant::now() + age;
        Ok(Document { keys, refresh_at: expires_at - age / PARTS_OF_AGE, expires_at, refresh_failed_at: None })
    }

    fn record(&self, name: &str, loaded: Result<Document, String>) -> Result<(), String> {
        let (State { documents, hosts }, address) = (&mut *self.state(), self.source.address(name));
        self.host(hosts, name).ration.note_result(address, loaded.is_ok());
        let fresh = loaded.inspect_err(|_| {
            documents.entry(address.to_owned()).and_modify(|old| old.refresh_failed_at = Some(Instant::now()));
        })?;

        let had_matched = documents.remove(address).is_some_and(|old| old.has_matched());
        fresh.keys.iter().for_each(|key| key.has_matched.store(had_matched, Relaxed));
        documents.retain(|_, document| document.is_in_grace());
        if documents.len() >= MAX_DOCUMENTS
            && let Some((least, _)) = documents.iter().min_by_key(|(_, it)| (it.has_matched(), it.expires_at))
        {
            documents.remove(&least.clone());
        }
        documents.insert(address.to_owned(), fresh);
        Ok(())
    }

    fn host<'a>(&self, hosts: &'a mut HashMap<String, Host>, name: &str) -> &'a mut Host {
        let first = || Host { ration: Ration::for_source(&self.source), flight: None };
        hosts.entry(self.source.host(name).to_owned()).or_insert_with(first)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Document {
    /// A `kid` is optional in a token and in a key (RFC 7515 and 7517), and several keys may share one.
    fn named(&self, name: &str) -> impl Iterator<Item = &Arc<Fetched>> {
        self.keys.iter().filter(move |key| key.name == name || key.name.is_empty() || name.is_empty())
    }

    /// The sender may have withdrawn an expired key, so that serves only while we cannot find out.
    fn may_serve(&self) -> bool {
        let is_outage = self.refresh_failed_at.is_some_and(|failed| failed.elapsed() < OUTAGE_IS_KNOWN_FOR);
        Instant::now() < self.expires_at || (is_outage && self.is_in_grace())
    }

    fn is_in_grace(&self) -> bool {
        Instant::now() < self.expires_at + GRACE
    }

    fn has_matched(&self) -> bool {
        self.keys.iter().any(|key| key.has_matched.load(Relaxed))
    }
}

impl Host {
    /// A task whose runtime is gone has dropped its sender.
    fn flight(&self) -> Option<Flight> {
        self.flight.clone().filter(|flight| flight.result.borrow().is_none() && flight.result.has_changed().is_ok())
    }
}

fn max_age(headers: &HeaderMap) -> Duration {
    let values = headers.get_all(CACHE_CONTROL).iter().filter_map(|value| value.to_str().ok());
    let seconds =
        values.flat_map(|value| value.split(',')).find_map(|part| part.trim().strip_prefix("max-age=")?.parse().ok());
    seconds.map_or(DEFAULT_AGE, Duration::from_secs).clamp(MIN_AGE, MAX_AGE)
}
