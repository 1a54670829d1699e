use std::fmt;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use super::{Inner, Verifier};
use crate::crypto::Token;
use crate::error::{ConfigError, Problem};
use crate::keys::KeyRing;
use crate::scheme::Scheme;
use crate::secret::{KeyFormat, Secret};
use crate::spec::{Clock, PublicUrl, UrlUse, Window};

/// The settings of a [`Verifier`], from [`Verifier::builder`].
#[must_use]
pub struct VerifierBuilder {
    scheme: Scheme,
    secrets: Vec<Secret>,
    tolerance: Option<Duration>,
    clock: Clock,
    public_url: Option<String>,
    verify_token: Option<Secret>,
}

impl VerifierBuilder {
    pub(super) fn new(scheme: Scheme) -> Self {
        Self {
            scheme,
            secrets: Vec::new(),
            tolerance: None,
            clock: Box::new(SystemTime::now),
            public_url: None,
            verify_token: None,
        }
    }

    /// Adds a secret, or a public key. During a rotation add the new one, then the old.
    pub fn secret(mut self, secret: impl Into<Secret>) -> Self {
        self.secrets.push(secret.into());
        self
    }

    /// How far a timestamp may be from now, on either side. The default is the scheme's own.
    ///
    /// [`Duration::MAX`] switches the window off, so that a captured request stays valid.
    pub fn tolerance(self, tolerance: Duration) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Replaces the system clock, for tests and captured requests.
    pub fn clock(self, clock: impl Fn() -> SystemTime + Send + Sync + 'static) -> Self {
        Self { clock: Box::new(clock), ..self }
    }

    /// The URL that the sender calls. Schemes that sign it require it, and others ignore it.
    ///
    /// With no path, or a lone `/`, each request's own path is used, from before any `nest`. The
    /// query is always the request's own. A WebSocket's starts with `wss://`. `Host` and `X-Forwarded-*` are never trusted.
    pub fn public_url(self, url: impl Into<String>) -> Self {
        Self { public_url: Some(url.into()), ..self }
    }

    /// The token that Meta's [handshake](crate::WebhookLayer::handshakes) must present.
    pub fn verify_token(self, token: impl Into<Secret>) -> Self {
        Self { verify_token: Some(token.into()), ..self }
    }

    /// Derives the keys and checks the settings.
    ///
    /// # Errors
    ///
    /// If there is no secret, a secret gives no key, the scheme's feature is off, the scheme needs
    /// a public URL, or a tolerance or verify token is set that the scheme cannot use.
    pub fn build(self) -> Result<Verifier, ConfigError> {
        let spec = self.scheme.spec();
        if self.secrets.is_empty() {
            return Err(Problem::NoSecret.into());
        }
        let ring = KeyRing::new(&spec.keys, &spec.name, self.secrets.iter().cloned().enumerate().collect())?;
        let tolerance = match (&spec.timestamp, self.tolerance) {
            (Some(timestamp), tolerance) => tolerance.unwrap_or(timestamp.window),
            (None, None) => Duration::MAX,
            (None, Some(_)) => return Err(Problem::ToleranceWithoutTime { scheme: spec.name.clone() }.into()),
        };

        Ok(Verifier(Arc::new(Inner {
            ring,
            url: self.checked_url()?,
            verify_token: self.checked_token()?,
            window: Window { tolerance, clock: self.clock, covering_hours: spec.delivery.covering_hours() },
            scheme: self.scheme,
        })))
    }

    fn checked_url(&self) -> Result<Option<PublicUrl>, Problem> {
        let text = match (self.scheme.spec().coverage.url, &self.public_url) {
            (UrlUse::Unsigned, _) | (UrlUse::Path, None) => return Ok(None),
            (UrlUse::Whole, None) => return Err(Problem::NoPublicUrl { scheme: self.scheme.to_string() }),
            (_, Some(text)) => text,
        };
        let url = text.trim().parse().ok().and_then(|uri| PublicUrl::from_uri(&uri));
        url.map(Some).ok_or(Problem::BadPublicUrl)
    }

    fn checked_token(&self) -> Result<Option<Token>, ConfigError> {
        let Some(token) = &self.verify_token else {
            return Ok(None);
        };
        if !self.scheme.spec().handshakes.iter().any(|handshake| handshake.needs_token) {
            return Err(Problem::UnusedVerifyToken { scheme: self.scheme.to_string() }.into());
        }
        let key = token
            .check_is_meant()
            .and_then(|()| token.key(KeyFormat::Text))
            .map_err(|flaw| token.error("the verify token", flaw))?;
        Ok(Some(Token::new(&key)))
    }
}

impl fmt::Debug for VerifierBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("VerifierBuilder")
            .field("scheme", &self.scheme)
            .field("secrets", &self.secrets)
            .field("tolerance", &self.tolerance)
            .finish_non_exhaustive()
    }
}
