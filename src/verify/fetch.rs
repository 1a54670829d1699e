//! The part of verifying that may make a request of its own.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use bytes::Bytes;
use http::request::Parts;
use http::{Request, Uri};

use super::{FreshHeaders, VerifiedWebhook, Verifier};
use crate::error::{Rejection, RejectionKind};
use crate::keys::{Allowance, Fetcher};

/// A captured handshake can be replayed, and each costs a request.
const VISITS_A_MINUTE: usize = 20;

pub(super) struct Outbound {
    fetcher: Fetcher,
    visits: Mutex<Allowance>,
}

impl Outbound {
    pub(super) fn new(fetcher: Fetcher) -> Self {
        Self { fetcher, visits: Mutex::new(Allowance::new(VISITS_A_MINUTE, Duration::from_secs(60))) }
    }
}

impl Verifier {
    /// Like [`verify`](Self::verify), but [fetches](crate::VerifierBuilder::fetch_keys) a key that
    /// is not at hand. For that it needs a tokio runtime.
    ///
    /// # Errors
    ///
    /// As for `verify`, and with 503 if a fetch fails or is rationed.
    pub async fn verify_async(&self, parts: &Parts, body: Bytes) -> Result<VerifiedWebhook, Rejection> {
        let verdict = async { self.check_body_fetching(parts, &self.check_headers(parts)?, body).await };
        verdict.await.map_err(|rejection| self.definition().style_refusal(rejection))
    }

    #[inline]
    pub(crate) fn fetches(&self) -> bool {
        self.0.outbound.is_some()
    }

    pub(crate) async fn check_body_fetching(
        &self,
        parts: &Parts,
        fresh: &FreshHeaders<'_>,
        body: Bytes,
    ) -> Result<VerifiedWebhook, Rejection> {
        let is_missing = |verdict: &Result<_, Rejection>| {
            verdict.as_ref().is_err_and(|it| it.kind() == RejectionKind::KeyUnavailable)
        };
        let mut key_name = None;
        let verdict = self.check_body(parts, fresh, body.clone(), &mut key_name);
        let Some((name, cache)) = key_name.and_then(|name| Some((name, self.ring().cache.clone()?))) else {
            return verdict;
        };
        if !is_missing(&verdict) {
            cache.refresh(&name);
            return verdict;
        }

        cache.fetch(&name).await?;
        let verdict = self.check_body(parts, fresh, body, &mut None);
        if is_missing(&verdict) {
            return Err(Rejection::new(RejectionKind::InvalidSignature, "the sender has no key of that name"));
        }
        verdict
    }

    /// Makes the GET that a verified handshake asks for.
    pub(crate) async fn visit(&self, url: &Uri) -> Result<(), Rejection> {
        let failed = |why: String| {
            Rejection::new(RejectionKind::HandshakeFailed, format!("could not confirm a subscription: {why}"))
        };
        let outbound = self.0.outbound.as_ref().ok_or_else(|| failed("the verifier has no fetcher".into()))?;
        if !outbound.visits.lock().unwrap_or_else(PoisonError::into_inner).spend() {
            return Err(failed("there were too many in the last minute".into()));
        }
        let mut request = Request::new(Bytes::new());
        *request.uri_mut() = url.clone();
        outbound.fetcher.fetch(request).await.map(drop).map_err(failed)
    }
}
