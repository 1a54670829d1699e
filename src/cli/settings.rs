//! From the arguments, a config and the environment, to a verifier or a signer.

use std::path::Path;
use std::{env, fs};

use axum::BoxError;
use http::Uri;

use super::arguments::SenderArguments;
use super::capture::{Capture, without_byte_order_mark};
use super::terminal;
use crate::config::Config;
use crate::keys::crypto::Primitive;
use crate::keys::secret::Secret;
use crate::verify::{Signer, Verifier, VerifierBuilder};

const VARIABLE: &str = "WEBHOOK_SECRET";

/// A sender, and the settings of the endpoint that it sends to.
pub(super) struct Signing {
    pub(super) endpoint: VerifierBuilder,
    pub(super) secret: Secret,
    pub(super) signer: Signer,
}

impl SenderArguments {
    pub(super) fn is_given(&self) -> bool {
        self.scheme.is_some() || self.config.is_some()
    }

    pub(super) fn for_verifying(&self) -> Result<(VerifierBuilder, Option<Config>), BoxError> {
        let (builder, config) = self.read()?;
        let keys = &builder.scheme().definition().keys;
        let can_do_without = keys.chain.is_some() || (keys.source.is_some() && config.is_some());
        let is_settled = builder.first_secret().is_some() || (can_do_without && env::var_os(VARIABLE).is_none());
        if is_settled && self.secret_file.is_none() {
            return Ok((builder, config));
        }
        Ok((builder.with_only(self.own_secret("the secret or public key that the sender shows")?), config))
    }

    pub(super) fn for_signing(&self) -> Result<Signing, BoxError> {
        let endpoint = self.read()?.0;
        let keys = &endpoint.scheme().definition().keys;
        let secret = match endpoint.first_secret().filter(|secret| keys.is_shared(secret) && self.secret_file.is_none())
        {
            Some(secret) => secret.clone(),
            None => self.own_secret(match keys.kinds[0].primitive {
                Primitive::Ed25519 => {
                    "a private key of your own: `whsk_`, then the output of `openssl rand -base64 32`"
                }
                Primitive::EcdsaP256 | Primitive::Es256 => {
                    "a private key of your own, from `openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256`"
                }
                Primitive::RsaSha1 | Primitive::RsaSha256 => {
                    "a private key of your own, from `openssl genpkey -algorithm RSA`"
                }
                _ => "the endpoint's secret",
            })?,
        };
        let signer = endpoint.signer(secret.clone())?;
        if let Some(key) = signer.public_key() {
            terminal::remark(
                "note",
                &format!("to pin this key, give a test endpoint this as its secret: {}", key.trim()),
            );
        }
        Ok(Signing { endpoint, secret, signer })
    }

    fn read(&self) -> Result<(VerifierBuilder, Option<Config>), BoxError> {
        let config = self.config.as_deref().map(read_config).transpose()?;
        let mut builder = match (&config, &self.scheme) {
            (Some(config), _) => config.read_verifier()?,
            (None, Some(name)) => Verifier::builder(name.parse()?),
            (None, None) => {
                return Err(
                    "name the sender first, as `tower-webhook schemes` lists it, or give `--config FILE`".into()
                );
            }
        };
        builder = self.public_url.iter().fold(builder, VerifierBuilder::public_url);
        builder = self.audience.iter().fold(builder, VerifierBuilder::audience);
        builder = self.service_account.iter().fold(builder, VerifierBuilder::service_account);
        Ok((if self.sandbox { builder.sandbox() } else { builder }, config))
    }

    fn own_secret(&self, wanted: &str) -> Result<Secret, BoxError> {
        match &self.secret_file {
            Some(path) => Ok(Secret::from_file(path)?),
            None if env::var_os(VARIABLE).is_some() => Ok(Secret::from_env(VARIABLE)?),
            None => {
                Err(format!("there is no secret; set {VARIABLE}, or give `--secret-file FILE`, with {wanted}").into())
            }
        }
    }
}

impl Signing {
    /// The URL to sign for a request that goes to `target`.
    pub(super) fn signed_url(&self, target: &Uri) -> Result<Uri, BoxError> {
        let Some(public) = self.endpoint.checked_url().ok().flatten() else { return Ok(target.clone()) };
        let query = target.query().map(|query| format!("?{query}")).unwrap_or_default();
        Ok(format!("{}{}{query}", public.origin(), public.path.as_deref().unwrap_or(target.path())).parse()?)
    }
}

/// An error of the library, in terms of the command line.
pub(super) fn with_flags(error: &str) -> String {
    let flags = [
        ("`public_url`", "`--public-url`"),
        ("`Signer::audience`", "`--audience`"),
        ("set `audience`", "set `--audience`"),
        ("`Signer::service_account`", "`--service-account`"),
        ("set `service_account`", "set `--service-account`"),
    ];
    flags.iter().fold(error.to_owned(), |error, (setting, flag)| error.replace(setting, flag))
}

pub(super) fn read_file<T>(path: &Path, parse: impl FnOnce(Vec<u8>) -> Result<T, BoxError>) -> Result<T, BoxError> {
    let bytes = fs::read(path).map_err(|error| format!("{error}; check the path").into());
    bytes.and_then(parse).map_err(|error| format!("{}: {error}", path.display()).into())
}

pub(super) fn read_capture(path: &Path) -> Result<Capture, BoxError> {
    read_file(path, |bytes| Capture::parse(&bytes))
}

fn read_config(path: &Path) -> Result<Config, BoxError> {
    read_file(path, |bytes| {
        let text =
            String::from_utf8(without_byte_order_mark(&bytes)?).map_err(|_| "it is not text; save it as UTF-8")?;
        // The error's own `Display` quotes the line, which may hold a secret.
        toml::from_str(&text).map_err(|error| {
            let line = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default().split('\n').count();
            format!("line {line}: {}", error.message()).into()
        })
    })
}
