//! The verifier and the settings that apply to one request, and the answers that follow from them.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Duration;

use axum::response::Response;
use http::header::WWW_AUTHENTICATE;
use http::request::Parts;
use http::{HeaderValue, StatusCode};

use super::log::Route;
use super::recorder::OutcomeRecorder;
use super::settings::{Settings, VerifierSource};
use crate::error::Rejection;
use crate::scheme::Scheme;
use crate::verify::Verifier;

pub(super) struct Endpoint<'a> {
    // Borrowed where they can be, so that requests on different cores share no counter.
    pub(super) settings: Cow<'a, Arc<Settings>>,
    pub(super) verifier: Cow<'a, Verifier>,
    pub(super) tenant: Option<Arc<str>>,
}

impl<'a> Endpoint<'a> {
    pub(super) async fn find(settings: &'a Arc<Settings>, parts: &Parts) -> Result<Self, Rejection> {
        let (verifier, tenant) = match &settings.source {
            VerifierSource::Fixed(verifier) => (Cow::Borrowed(verifier), None),
            VerifierSource::Lookup(lookup) => {
                let tenant = Box::pin(lookup.find(parts, settings.lookup_timeout)).await?;
                (Cow::Owned(tenant.verifier), Some(tenant.name))
            }
        };
        Ok(Self { settings: Cow::Borrowed(settings), verifier, tenant })
    }

    /// A copy for a task that outlives the request.
    pub(super) fn detached(&self) -> Endpoint<'static> {
        let (settings, verifier) = (Arc::clone(&self.settings), Verifier::clone(&self.verifier));
        Endpoint { settings: Cow::Owned(settings), verifier: Cow::Owned(verifier), tenant: self.tenant.clone() }
    }

    #[inline]
    pub(super) fn scheme(&self) -> &Scheme {
        self.verifier.scheme()
    }

    pub(super) fn tenant(&self) -> Option<&str> {
        self.tenant.as_deref()
    }

    #[inline]
    pub(super) fn body_limit(&self) -> usize {
        self.settings.body_limit.unwrap_or(self.verifier.definition().delivery.body_limit())
    }

    #[inline]
    pub(super) fn read_timeout(&self) -> Duration {
        self.settings.read_timeout_for(self.body_limit())
    }

    /// Refuses a request in the form that its sender needs.
    pub(super) fn refuse(&self, rejection: Rejection, route: &Route, outcome: &mut OutcomeRecorder) -> Response {
        let definition = self.verifier.definition();
        let rejection = definition.style_refusal(rejection);
        let mut response = self.settings.refuse(rejection, route, Some(self.scheme()), self.tenant(), outcome);
        if let Some(challenge) = definition.login_challenge.filter(|_| response.status() == StatusCode::UNAUTHORIZED) {
            response.headers_mut().insert(WWW_AUTHENTICATE, HeaderValue::from_static(challenge));
        }
        response
    }
}
