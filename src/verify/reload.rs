//! Reads secret files again, on a thread of its own, and replaces the key ring.

use std::convert::Infallible;
use std::ops::Deref;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;
use std::{io, thread};

use tracing::subscriber::NoSubscriber;
use tracing::{Dispatch, dispatcher};

use super::side_secret::SideSecret;
use crate::error::ConfigError;
use crate::keys::KeyRing;
use crate::keys::secret::Secret;
use crate::scheme::Scheme;

/// A verifier's ring. One that never changes costs no lock.
pub(super) enum RingHolder {
    Fixed(KeyRing),
    Reloading {
        current: Arc<RwLock<Arc<KeyRing>>>,
        /// Dropping it ends the thread.
        _stop: mpsc::Sender<Infallible>,
    },
}

/// The ring that is in force, held for one check.
pub(crate) enum CurrentRing<'a> {
    Borrowed(&'a KeyRing),
    Shared(Arc<KeyRing>),
}

impl RingHolder {
    pub(super) fn reloading(
        ring: KeyRing,
        sides: Vec<(SideSecret, Secret)>,
        scheme: Scheme,
        interval: Duration,
    ) -> io::Result<Self> {
        let (current, (stop, stopped)) = (Arc::new(RwLock::new(Arc::new(ring))), mpsc::channel());
        let mut reloader = Reloader { current: Arc::clone(&current), sides, scheme, warnings: Vec::new() };
        let subscriber = Some(dispatcher::get_default(Dispatch::clone)).filter(|it| !it.is::<NoSubscriber>());
        thread::Builder::new().name("webhook-reload".into()).spawn(move || {
            let _logs = subscriber.as_ref().map(dispatcher::set_default);
            while stopped.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) {
                reloader.reload();
            }
        })?;
        Ok(Self::Reloading { current, _stop: stop })
    }

    #[inline]
    pub(super) fn get(&self) -> CurrentRing<'_> {
        match self {
            Self::Fixed(ring) => CurrentRing::Borrowed(ring),
            Self::Reloading { current, .. } => CurrentRing::Shared(latest(current)),
        }
    }
}

impl Deref for CurrentRing<'_> {
    type Target = KeyRing;

    #[inline]
    fn deref(&self) -> &KeyRing {
        match self {
            Self::Borrowed(ring) => ring,
            Self::Shared(ring) => ring,
        }
    }
}

struct Reloader {
    current: Arc<RwLock<Arc<KeyRing>>>,
    sides: Vec<(SideSecret, Secret)>,
    scheme: Scheme,
    /// Those of the last round, which are not repeated.
    warnings: Vec<String>,
}

impl Reloader {
    fn reload(&mut self) {
        let (ring, definition) = (latest(&self.current), self.scheme.definition());
        let (secrets, mut errors) = self.read(&ring);
        let are_same = |others: &mut dyn Iterator<Item = &Secret>| others.zip(&secrets).all(|(a, b)| a.is_same(b));
        // Files that are swapped together can be read half before and half after.
        if !are_same(&mut ring.secrets())
            && are_same(&mut self.read(&ring).0.iter())
            && let Ok(new) = ring.with_secrets(&definition.keys, &definition.name, secrets)
        {
            new.warn_of_doubts(&definition.keys, &definition.name);
            replace(&self.current, new, &definition.name);
        }
        for (setting, old) in &mut self.sides {
            let reloaded = old.read_again().and_then(|new| {
                if !new.is_same(old) {
                    let mut ring = KeyRing::clone(&latest(&self.current));
                    setting.install(&new, definition, &mut ring)?;
                    replace(&self.current, ring, &definition.name);
                    *old = new;
                }
                Ok(())
            });
            errors.extend(reloaded.err());
        }
        let warnings: Vec<_> = errors.iter().map(ToString::to_string).collect();
        for error in warnings.iter().filter(|warning| !self.warnings.contains(warning)) {
            tracing::warn!(scheme = definition.name, "a webhook's secret keeps its last key, because {error}");
        }
        self.warnings = warnings;
    }

    /// A file that gives no key keeps its last secret, and does not hold up the others.
    fn read(&self, ring: &KeyRing) -> (Vec<Secret>, Vec<ConfigError>) {
        let (definition, mut errors) = (self.scheme.definition(), Vec::new());
        let read = |old: &Secret| {
            let new = old.read_again().and_then(|new| {
                if !new.is_same(old) {
                    KeyRing::new(&definition.keys, &definition.name, vec![new.clone()])?;
                }
                Ok(new)
            });
            new.map_err(|error| errors.push(error)).unwrap_or_else(|()| old.clone())
        };
        (ring.secrets().map(read).collect(), errors)
    }
}

fn replace(current: &RwLock<Arc<KeyRing>>, ring: KeyRing, scheme: &str) {
    *current.write().unwrap_or_else(PoisonError::into_inner) = Arc::new(ring);
    tracing::info!(scheme, "reloaded a webhook's secrets");
}

fn latest(current: &RwLock<Arc<KeyRing>>) -> Arc<KeyRing> {
    Arc::clone(&current.read().unwrap_or_else(PoisonError::into_inner))
}
