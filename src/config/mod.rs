//! Deserialised settings, and the layer that they describe.

mod scheme;
mod secrets;
mod units;

use std::fmt;

use serde::Deserialize;

use self::secrets::{SecretSource, Secrets};
use self::units::{Size, Span, Tolerance};
use crate::dedup::{Dedup, DedupStore, MemoryStore, OnStoreError};
use crate::error::{ConfigError, Problem};
use crate::layer::WebhookLayer;
use crate::scheme::Scheme;
use crate::verify::{Verifier, VerifierBuilder};

/// The settings of one endpoint, from any self-describing serde format.
///
/// Each key is named after the method that it sets, on [`VerifierBuilder`], [`WebhookLayer`] or
/// (under `dedup`) [`Dedup`]; `docs/configuration.md` lists them. An unknown key is an error.
/// Durations read as `"5m"` and sizes as `"4MiB"`. A secret is its text, `{ env = "NAME" }` or
/// `{ file = "path" }`, and is read each time a layer or verifier is built.
///
/// ```
/// let config: tower_webhook::Config = toml::from_str(
///     r#"
///     scheme = "hypeline"
///     secrets = ["whsec_c2VjcmV0"]
///     tolerance = "10m"
///     dedup = { namespace = "orders" }
///     "#,
/// )?;
/// assert!(config.layer().is_ok());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Config {
    scheme: Scheme,
    #[serde(default, alias = "secret")]
    secrets: Secrets,
    tolerance: Option<Tolerance>,
    public_url: Option<Url>,
    verify_token: Option<SecretSource>,
    body_limit: Option<Size>,
    read_timeout: Option<Span>,
    buffer_budget: Option<Size>,
    #[serde(default)]
    handshakes: bool,
    #[serde(default)]
    explain: bool,
    dedup: Option<DedupConfig>,
}

#[derive(Clone, Deserialize)]
#[serde(transparent)]
struct Url(String);

// A registered URL can hold a password, or a token in its query.
impl fmt::Debug for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Url").finish_non_exhaustive()
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct DedupConfig {
    namespace: String,
    lease: Option<Span>,
    retention: Option<Span>,
    store_timeout: Option<Span>,
    on_store_error: Option<OnStoreError>,
    #[serde(default)]
    identity: IdentitySource,
    memory_capacity: Option<usize>,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum IdentitySource {
    #[default]
    Id,
    Body,
}

impl Config {
    /// The layer. If `dedup` is set, its records go in a new [`MemoryStore`].
    ///
    /// # Errors
    ///
    /// If a secret cannot be read or the settings cannot work together.
    pub fn layer(&self) -> Result<WebhookLayer, ConfigError> {
        let store = match self.dedup.as_ref().and_then(|dedup| dedup.memory_capacity) {
            Some(0) => return Err(Problem::Zero { setting: "memory_capacity" }.into()),
            Some(keys) => MemoryStore::with_capacity(keys),
            None => MemoryStore::new(),
        };
        self.layer_with_store(store)
    }

    /// The layer. If `dedup` is set, its records go in `store`, which is otherwise unused.
    ///
    /// # Errors
    ///
    /// As for [`layer`](Self::layer).
    pub fn layer_with_store(&self, store: impl DedupStore) -> Result<WebhookLayer, ConfigError> {
        let mut layer = WebhookLayer::new(self.verifier_builder()?.build()?).explain(self.explain);
        if let Some(Size(bytes)) = self.body_limit {
            layer = layer.body_limit(not_zero("body_limit", bytes)?);
        }
        if let Some(Span(timeout)) = self.read_timeout {
            layer = layer.read_timeout(not_zero("read_timeout", timeout)?);
        }
        if let Some(Size(bytes)) = self.buffer_budget {
            layer = layer.buffer_budget(bytes);
        }
        if self.handshakes {
            layer = layer.handshakes()?;
        }
        match &self.dedup {
            Some(dedup) => layer.dedup(dedup.build(store)),
            None => Ok(layer),
        }
    }

    /// The verifier's settings alone, for a [lookup](WebhookLayer::from_lookup) or a test with its
    /// own clock.
    ///
    /// # Errors
    ///
    /// If a secret cannot be read.
    pub fn verifier_builder(&self) -> Result<VerifierBuilder, ConfigError> {
        let mut builder = Verifier::builder(self.scheme.clone());
        for source in &self.secrets.0 {
            builder = builder.secret(source.read()?);
        }
        if let Some(Tolerance(tolerance)) = self.tolerance {
            builder = builder.tolerance(tolerance);
        }
        if let Some(Url(url)) = &self.public_url {
            builder = builder.public_url(url);
        }
        if let Some(source) = &self.verify_token {
            builder = builder.verify_token(source.read()?);
        }
        Ok(builder)
    }
}

impl DedupConfig {
    fn build(&self, store: impl DedupStore) -> Dedup {
        let mut dedup = Dedup::new(store, &self.namespace);
        if let Some(Span(lease)) = self.lease {
            dedup = dedup.lease(lease);
        }
        if let Some(Span(retention)) = self.retention {
            dedup = dedup.retention(retention);
        }
        if let Some(Span(timeout)) = self.store_timeout {
            dedup = dedup.store_timeout(timeout);
        }
        if let Some(policy) = self.on_store_error {
            dedup = dedup.on_store_error(policy);
        }
        match self.identity {
            IdentitySource::Id => dedup,
            IdentitySource::Body => dedup.identity(Dedup::body_digest),
        }
    }
}

/// In a file, 0 is often meant as "no limit", and here it would refuse deliveries.
fn not_zero<T: Default + PartialEq>(setting: &'static str, value: T) -> Result<T, Problem> {
    if value == T::default() { Err(Problem::Zero { setting }) } else { Ok(value) }
}
