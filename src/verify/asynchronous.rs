//! The part of verifying that may wait: for a request of its own, or for a blocking thread.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use bytes::Bytes;
use http::request::Parts;
use http::{Request, Uri};

use super::{FreshHeaders, VerifiedWebhook, Verifier, guards};
use crate::error::{Rejection, RejectionKind};
use crate::keys::{Allowance, Fetcher};
use crate::offload;

/// A captured handshake can be replayed, and each costs a request.
const VISITS_A_MINUTE: usize = 20;

type Verdict = Result<VerifiedWebhook, Rejection>;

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
    /// is not at hand. For that it needs a tokio runtime. Where there is one, it also checks a body of
    /// over 1 MiB on a blocking thread.
    ///
    /// # Errors
    ///
    /// As for `verify`, and with 503 if a fetch fails or is rationed.
    pub async fn verify_async(&self, parts: &Parts, body: Bytes) -> Result<VerifiedWebhook, Rejection> {
        let verdict = async { self.check_body_async(parts, &self.check_headers(parts)?, &body).await };
        verdict.await.map_err(|rejection| self.definition().style_refusal(rejection))
    }

    #[inline]
    pub(crate) fn fetches(&self) -> bool {
        self.0.outbound.is_some()
    }

    /// Whether checking this body can take a fetch or a blocking thread.
    #[inline]
    pub(crate) fn may_wait_with(&self, body: &[u8]) -> bool {
        self.fetches() || body.len() > offload::LARGE_BODY
    }

    pub(crate) async fn check_body_async(&self, parts: &Parts, fresh: &FreshHeaders<'_>, body: &Bytes) -> Verdict {
        let is_missing =
            |verdict: &Verdict| verdict.as_ref().is_err_and(|it| it.kind() == RejectionKind::KeyUnavailable);
        let (verdict, key_name) = self.check_body_of_any_size(parts, fresh, body.clone()).await?;
        let Some((name, cache)) = key_name.and_then(|name| Some((name, self.ring().cache.clone()?))) else {
            return verdict;
        };
        if !is_missing(&verdict) {
            cache.refresh(&name);
            return verdict;
        }

        cache.fetch(&name).await?;
        let (verdict, _) = self.check_body_of_any_size(parts, fresh, body.clone()).await?;
        if is_missing(&verdict) {
            return Err(Rejection::new(RejectionKind::InvalidSignature, "the sender has no key of that name"));
        }
        verdict
    }

    /// The verdict, and the name of any key that is or could be fetched.
    async fn check_body_of_any_size(
        &self,
        parts: &Parts,
        fresh: &FreshHeaders<'_>,
        body: Bytes,
    ) -> Result<(Verdict, Option<String>), Rejection> {
        let mut key_name = None;
        if body.len() <= offload::LARGE_BODY {
            return Ok((self.check_body(parts, fresh, body, &mut key_name), key_name));
        }
        // The time was fresh when the head came, and is not judged again.
        let (verifier, parts, timestamp) = (self.clone(), parts.clone(), fresh.timestamp);
        let check = move || {
            let headers = guards::read_headers(verifier.definition(), &parts)?;
            let verdict = verifier.check_body(&parts, &FreshHeaders { headers, timestamp }, body, &mut key_name);
            Ok((verdict.inspect(VerifiedWebhook::read_labels), key_name))
        };
        offload::run(check).await?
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
