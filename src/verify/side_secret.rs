//! The settings beside `secret` that hold a [`Secret`], and so can come from a file and be reloaded.

use std::sync::Arc;

use crate::error::{ConfigError, Problem};
use crate::keys::crypto::Token;
use crate::keys::secret::{KeyFormat, Secret};
use crate::keys::{KeyRing, Trust};
use crate::scheme::definition::SchemeDefinition;

pub(super) const NO_LOGIN: &str = "fetches keys with a login; set `credentials` to `client_id:secret`";

#[derive(Clone, Copy)]
pub(super) enum SideSecret {
    Credentials,
    TrustRoot,
    VerifyToken,
}

impl SideSecret {
    /// Checks `secret`, and makes `ring` use it. The ring is unchanged on an error.
    pub(super) fn install(
        self,
        secret: &Secret,
        definition: &SchemeDefinition,
        ring: &mut KeyRing,
    ) -> Result<(), ConfigError> {
        let problem = |flaw: &str| Problem::Setting { scheme: definition.name.clone(), flaw: flaw.into() };
        match self {
            Self::Credentials => {
                let Some(cache) = &ring.cache else { return Ok(()) };
                let text = secret.check_credential_is_meant().and_then(|()| secret.key(KeyFormat::Text));
                let text = text.map_err(|flaw| secret.error("`credentials`", flaw))?;
                let is_pair =
                    |text: &&str| text.split_once(':').is_some_and(|(id, secret)| !id.is_empty() && !secret.is_empty());
                let text = str::from_utf8(&text).ok().filter(is_pair).ok_or_else(|| problem(NO_LOGIN))?;
                cache.login().credentials = text.to_owned().into();
            }
            Self::TrustRoot => {
                let (kind, pinned) = (definition.keys.kinds[0].clone(), ring.secrets().count());
                let trust =
                    definition.keys.chain.and_then(|rules| Trust::new(secret.bare_text()?, rules, kind, pinned));
                let unfit = || problem("needs a certificate in PEM as its `trust_root`; correct or remove it");
                ring.trust = Some(Arc::new(trust.ok_or_else(unfit)?));
            }
            Self::VerifyToken => {
                if !definition.handshakes.iter().any(|handshake| handshake.needs_token) {
                    return Err(Problem::UnusedVerifyToken { scheme: definition.name.clone() }.into());
                }
                let token = secret.check_is_meant().and_then(|()| secret.key(KeyFormat::Text));
                let token = token.map_err(|flaw| secret.error("the verify token", flaw))?;
                ring.verify_token = Some(Arc::new(Token::new(&token)));
            }
        }
        Ok(())
    }
}
