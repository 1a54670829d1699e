//! Takes one request from its head to a verdict.

use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::extract::DefaultBodyLimit;
use axum::response::Response;
use bytes::Bytes;
use http::header::{CONTENT_LENGTH, TRANSFER_ENCODING, WWW_AUTHENTICATE};
use http::request::Parts;
use http::{HeaderMap, HeaderValue, Request, StatusCode};

use super::body::Upload;
use super::log::Route;
use super::outcome::OutcomeRecorder;
use super::unhandled::Unhandled;
use super::{Settings, explain};
use crate::error::{Rejection, RejectionKind};
use crate::scheme::definition::handshake::{Reply, Stage};
use crate::verify::{FreshHeaders, VerifiedWebhook, Verifier};

/// An unsigned ping is a few short fields.
const MAX_PING: usize = 4 << 10;
/// Senders that ping wait only this long for an answer.
const MAX_PING_WAIT: Duration = Duration::from_secs(3);

pub(super) struct Gate<'a> {
    pub(super) settings: &'a Arc<Settings>,
    pub(super) verifier: &'a Verifier,
    pub(super) tenant: Option<&'a Arc<str>>,
}

/// Why a request ends at the layer.
pub(super) enum Stop {
    Refused(Rejection),
    Handshake(Reply),
}

impl From<Rejection> for Stop {
    fn from(rejection: Rejection) -> Self {
        Self::Refused(rejection)
    }
}

impl<'a> Gate<'a> {
    pub(super) async fn admit(&self, parts: &Parts, upload: &mut Upload) -> Result<VerifiedWebhook, Stop> {
        self.stop_at_handshake(Stage::UnsignedHead, parts, &[], None)?;
        let headers = match self.verifier.screen(parts) {
            Ok(headers) => headers,
            Err(rejection) => return Err(Box::pin(self.refuse_unread(rejection, parts, upload)).await),
        };

        let mut buffer = upload.buffer(&parts.headers, self.body_limit(), &self.settings.budget)?;
        let body = upload.read(&mut buffer, self.read_timeout()).await?;
        let mut hook = if self.settings.handshakes || self.settings.explainer.is_some() || self.verifier.fetches() {
            Box::pin(self.check_with_steps(parts, &headers, body)).await?
        } else {
            self.verifier.check_body(parts, &headers, body, &mut None)?
        };
        if let Some(tenant) = self.tenant {
            hook.set_tenant(Arc::clone(tenant));
        }
        Ok(hook)
    }

    /// Checks a body where handshakes, explanations or fetching are on.
    async fn check_with_steps(
        &self,
        parts: &Parts,
        headers: &FreshHeaders<'_>,
        body: Bytes,
    ) -> Result<VerifiedWebhook, Stop> {
        self.stop_at_handshake(Stage::UnsignedBody, parts, &body, None)?;
        let verdict = self.verifier.check_body_fetching(parts, headers, body.clone()).await;
        let hook = verdict.map_err(|rejection| self.refuse_read(rejection, parts, &body))?;

        let handshake = self.stop_at_handshake(Stage::Verified, parts, hook.body(), Some(&hook));
        if let Err(Stop::Handshake(Reply::Visit(url))) = &handshake {
            self.verifier.visit(url).await?;
        }
        handshake.map(|()| hook)
    }

    /// The request for the inner service.
    #[inline]
    pub(super) fn pass_on(&self, mut parts: Parts, hook: VerifiedWebhook) -> Request<Body> {
        if hook.is_body_replaced() {
            parts.headers.remove(TRANSFER_ENCODING);
            parts.headers.remove(CONTENT_LENGTH);
            // Only a map with no room left refuses, and then it states no length at all.
            let _ = parts.headers.try_insert(CONTENT_LENGTH, hook.body().len().into());
        }
        if !hook.covers_body() {
            self.hide_credentials(&mut parts.headers);
        }
        let mut request = Request::from_parts(parts, Body::from(hook.body().clone()));
        DefaultBodyLimit::max(self.body_limit()).apply(&mut request);
        request.extensions_mut().insert(hook);
        request
    }

    pub(super) fn respond(&self, stop: Stop, route: &Route, report: &mut OutcomeRecorder) -> Response {
        let scheme = self.verifier.scheme();
        match stop {
            Stop::Refused(rejection) => {
                let mut response = self.settings.refuse(
                    scheme.definition().style_refusal(rejection),
                    route,
                    Some(scheme),
                    self.tenant(),
                    report,
                );
                if let Some(challenge) =
                    scheme.definition().login_challenge.filter(|_| response.status() == StatusCode::UNAUTHORIZED)
                {
                    response.headers_mut().insert(WWW_AUTHENTICATE, HeaderValue::from_static(challenge));
                }
                response
            }
            Stop::Handshake(reply) => {
                tracing::info!(scheme = scheme.name(), tenant = self.tenant(), "answered a webhook handshake");
                Unhandled::Handshake(reply).respond(report)
            }
        }
    }

    fn refuse_read(&self, rejection: Rejection, parts: &Parts, body: &Bytes) -> Stop {
        if rejection.kind() == RejectionKind::WrongAudience
            && let Err(stop) = self.stop_at_handshake(Stage::OtherAudience, parts, body, None)
        {
            return stop;
        }
        if self.settings.explainer.as_ref().is_some_and(|explainer| explainer.takes(body.len() as u64)) {
            explain::log(self.verifier, self.tenant(), parts, body);
        }
        rejection.into()
    }

    /// Reads a small body only if it could be an unsigned ping, or is wanted for an explanation.
    async fn refuse_unread(&self, rejection: Rejection, parts: &Parts, upload: &mut Upload) -> Stop {
        let declared = upload.declared_len(&parts.headers);
        let may_be_ping = self.settings.handshakes
            && declared <= MAX_PING as u64
            && self.verifier.has_handshake_at(Stage::UnsignedBody);
        let explains = self.settings.explainer.as_ref().is_some_and(|explainer| explainer.takes(declared));
        if !may_be_ping && !explains {
            return rejection.into();
        }

        if !may_be_ping {
            upload.write_off();
        }
        let size = if explains { explain::MAX_BODY } else { MAX_PING };
        let wait = if may_be_ping { MAX_PING_WAIT } else { explain::MAX_WAIT };
        let Ok(mut buffer) = upload.buffer(&parts.headers, size, &self.settings.budget) else {
            return rejection.into();
        };
        let Ok(body) = upload.read(&mut buffer, wait.min(self.read_timeout())).await else {
            return rejection.into();
        };
        if may_be_ping && let Err(stop) = self.stop_at_handshake(Stage::UnsignedBody, parts, &body, None) {
            return stop;
        }
        if explains {
            explain::log(self.verifier, self.tenant(), parts, &body);
        }
        rejection.into()
    }

    /// Such a header lets its reader send any body, so it stays out of the inner service's `Debug` output.
    fn hide_credentials(&self, headers: &mut HeaderMap) {
        let is_credential = |name| self.verifier.definition().headers.signature_names().any(|own| own == name);
        headers.iter_mut().filter(|(name, _)| is_credential(*name)).for_each(|(_, value)| value.set_sensitive(true));
    }

    #[inline]
    fn stop_at_handshake(
        &self,
        stage: Stage,
        parts: &Parts,
        body: &[u8],
        hook: Option<&VerifiedWebhook>,
    ) -> Result<(), Stop> {
        if self.settings.handshakes
            && (stage != Stage::UnsignedBody || body.len() <= MAX_PING)
            && let Some(reply) = self.verifier.answer_handshake(stage, parts, body, hook)?
        {
            return Err(Stop::Handshake(reply));
        }
        Ok(())
    }

    #[inline]
    fn read_timeout(&self) -> Duration {
        self.settings.read_timeout_for(self.body_limit())
    }

    #[inline]
    pub(super) fn body_limit(&self) -> usize {
        self.settings.body_limit.unwrap_or(self.verifier.scheme().definition().delivery.body_limit())
    }

    pub(super) fn tenant(&self) -> Option<&str> {
        self.tenant.map(|name| &**name)
    }
}
