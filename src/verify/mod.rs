//! Verification: a synchronous function of scheme, keys, clock and request.

mod builder;
mod engine;
mod identity;
mod webhook;
mod window;

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use http::header::{Entry, HeaderMap};
use http::request::Parts;

pub use self::builder::VerifierBuilder;
pub(crate) use self::engine::Engine;
pub(crate) use self::identity::Identity;
pub use self::webhook::VerifiedWebhook;
use self::window::Window;
use crate::content::{Head, PublicUrl};
use crate::crypto::{Encoding, Token, VerifyingKey};
use crate::error::ConfigError;
use crate::rejection::Rejection;
use crate::scheme::spec::{Quirk, Signed};
use crate::scheme::{Key, Scheme};
use crate::secret::Secret;

/// Checks deliveries against one scheme and its secrets.
///
/// It needs no runtime and is cheap to clone. [`WebhookLayer`](crate::WebhookLayer) runs one in
/// front of a route; call [`verify`](Self::verify) where you have the whole body already.
///
/// ```
/// use tower_webhook::{Scheme, Signer, Verifier};
///
/// let signer = Signer::new(Scheme::stripe(), "whsec_old")?;
/// let request = signer.sign(http::Request::post("/hooks").body(r#"{"id":"evt_1"}"#)?)?;
/// let (parts, body) = request.into_parts();
///
/// let verifier = Verifier::builder(Scheme::stripe()).secret("whsec_new").secret("whsec_old").build()?;
/// let hook = verifier.verify(&parts, body)?;
/// assert_eq!(hook.id(), Some("evt_1"));
/// assert_eq!(hook.secret_index(), 1);
///
/// assert!(verifier.verify(&parts, r#"{"id":"evt_2"}"#.into()).is_err());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Verifier(Arc<Inner>);

struct Inner {
    scheme: Scheme,
    keys: Vec<Key<VerifyingKey>>,
    window: Window,
    /// Only for a scheme that signs it.
    url: Option<PublicUrl>,
    verify_token: Option<Token>,
    /// Kept so that a refusal can be explained by deriving keys in other ways.
    secrets: Vec<Secret>,
}

/// A head that is complete and, if it has the timestamp, fresh.
pub(crate) struct CheckedHead<'a> {
    head: Head<'a>,
    timestamp: Option<SystemTime>,
}

impl Verifier {
    /// A verifier with one secret and the scheme's own window.
    ///
    /// # Errors
    ///
    /// As for [`VerifierBuilder::build`].
    pub fn new(scheme: Scheme, secret: impl Into<Secret>) -> Result<Self, ConfigError> {
        Self::builder(scheme).secret(secret).build()
    }

    /// Starts a verifier with several secrets, or its own tolerance, clock or public URL.
    pub fn builder(scheme: Scheme) -> VerifierBuilder {
        VerifierBuilder::new(scheme)
    }

    /// The scheme that it checks.
    pub fn scheme(&self) -> &Scheme {
        &self.0.scheme
    }

    /// Checks a request whose body is exactly the bytes received.
    ///
    /// # Errors
    ///
    /// If the request is malformed or stale, or no signature matches.
    pub fn verify(&self, parts: &Parts, body: Bytes) -> Result<VerifiedWebhook, Rejection> {
        let verdict = self.check_head(parts).and_then(|head| self.check_body(parts, &head, body));
        verdict.map_err(|rejection| self.adapt(rejection))
    }

    #[inline]
    pub(crate) fn check_head<'a>(&'a self, parts: &'a Parts) -> Result<CheckedHead<'a>, Rejection> {
        let head = Head::read(self.scheme().spec(), parts)?;
        let text = head.fields.timestamp;
        let timestamp = self.check_time(self.scheme().spec().has_timestamp_in_head().then_some(text))?;
        Ok(CheckedHead { head, timestamp })
    }

    #[inline]
    pub(crate) fn check_body(
        &self,
        parts: &Parts,
        checked: &CheckedHead<'_>,
        body: Bytes,
    ) -> Result<VerifiedWebhook, Rejection> {
        let CheckedHead { head, timestamp } = checked;
        let found = self.engine().authenticate(parts, head, &body)?;
        let timestamp = timestamp.or(self.check_time(found.timestamp())?);
        Ok(VerifiedWebhook::new(self.scheme().clone(), body, head, timestamp, found))
    }

    #[inline]
    fn check_time(&self, text: Option<&[u8]>) -> Result<Option<SystemTime>, Rejection> {
        match (&self.scheme().spec().timestamp, text) {
            (Some(rules), Some(text)) => self.0.window.check(rules, text).map(Some),
            _ => Ok(None),
        }
    }

    /// Puts a rejection in the form that this sender needs.
    pub(crate) fn adapt(&self, rejection: Rejection) -> Rejection {
        if self.scheme().spec().has(Quirk::WantsNoBody) { rejection.without_body() } else { rejection }
    }

    /// Keeps a header that holds the secret itself out of the inner service's `Debug` output.
    #[inline]
    pub(crate) fn hide_token(&self, headers: &mut HeaderMap) {
        let spec = self.scheme().spec();
        if let (Signed::Nothing, Some(set)) = (&spec.signed, spec.usual_headers())
            && let Ok(Entry::Occupied(mut entry)) = headers.try_entry(set.signature())
        {
            entry.iter_mut().for_each(|value| value.set_sensitive(true));
        }
    }

    /// The MAC of `message` under one of the secrets, if that is a shared one.
    pub(crate) fn hex_mac(&self, secret_index: usize, message: &[u8]) -> Option<String> {
        let key = self.0.keys.iter().find(|key| key.secret_index == secret_index)?;
        Some(Encoding::Hex.encode(&key.material.mac(&[message])?))
    }

    pub(crate) fn engine(&self) -> Engine<'_> {
        Engine { spec: self.scheme().spec(), keys: &self.0.keys, url: self.0.url.as_ref() }
    }

    /// How long a signature stays valid. Zero if that has no end.
    pub(crate) fn replay_period(&self) -> Duration {
        let own = self.scheme().spec().timestamp.as_ref().map_or(Duration::ZERO, |timestamp| timestamp.window);
        if self.0.window.tolerance == Duration::MAX { own } else { self.0.window.tolerance }
    }

    pub(crate) fn window(&self) -> &Window {
        &self.0.window
    }

    pub(crate) fn secrets(&self) -> &[Secret] {
        &self.0.secrets
    }

    pub(crate) fn verify_token(&self) -> Option<&Token> {
        self.0.verify_token.as_ref()
    }
}

impl fmt::Debug for Verifier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Verifier")
            .field("scheme", &self.0.scheme)
            .field("secrets", &self.0.secrets)
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::crypto::count_macs;

    #[test]
    fn many_wrong_signatures_cost_one_mac_for_each_key() {
        let signatures: Vec<_> = (0..160).map(|n| format!("v1,{}", Encoding::Base64.encode(&[n; 32]))).collect();
        let request = http::Request::post("/")
            .header("webhook-id", "msg_1")
            .header("webhook-timestamp", "1700000000")
            .header("webhook-signature", signatures.join(" "));
        let (parts, body) = request.body(Bytes::from(vec![0; 1 << 20])).unwrap().into_parts();

        for secrets in [&["whsec_b25l"][..], &["whsec_b25l", "whsec_dHdv"]] {
            let builder = Verifier::builder(Scheme::standard_webhooks()).tolerance(Duration::MAX);
            let verifier = secrets.iter().copied().fold(builder, VerifierBuilder::secret).build().unwrap();
            let macs = count_macs(|| assert_eq!(verifier.verify(&parts, body.clone()).unwrap_err().status(), 401));
            assert_eq!(macs, secrets.len());
        }
    }
}
