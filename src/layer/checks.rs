//! What a request must pass before it counts as a genuine delivery: first its head, then its body.

use std::time::Duration;

use axum::response::Response;
use bytes::Bytes;
use http::request::Parts;

use super::body::Upload;
use super::endpoint::Endpoint;
use super::explain;
use super::log::Route;
use super::outcome::Ending;
use super::recorder::OutcomeRecorder;
use crate::error::{Rejection, RejectionKind};
use crate::event::Unhandled;
use crate::offload;
use crate::scheme::definition::handshake::{Reply, Stage};
use crate::verify::{FreshHeaders, VerifiedWebhook};

/// An unsigned ping is a few short fields.
const MAX_PING: usize = 4 << 10;
/// Senders that ping wait only this long for an answer.
const MAX_PING_WAIT: Duration = Duration::from_secs(3);

/// Why a request ends at the layer.
pub(super) enum EarlyAnswer {
    Refusal(Rejection),
    /// The head is not a delivery's, but the request may yet turn out to be an unsigned ping.
    HeadRefusal(Rejection),
    Handshake(Reply),
}

impl EarlyAnswer {
    pub(super) async fn respond(
        self,
        endpoint: &Endpoint<'_>,
        parts: &Parts,
        upload: &mut Upload,
        outcome: &mut OutcomeRecorder,
    ) -> Response {
        let instead = match &self {
            Self::HeadRefusal(_) => look_at_small_body(endpoint, parts, upload).await,
            Self::Handshake(Reply::Visit(url)) => endpoint.verifier.visit(url).await.err().map(Self::Refusal),
            _ => None,
        };
        match instead.unwrap_or(self) {
            Self::Refusal(rejection) | Self::HeadRefusal(rejection) => {
                endpoint.refuse(rejection, &Route::of(parts), outcome)
            }
            Self::Handshake(reply) => {
                let (scheme, tenant) = (endpoint.scheme().name(), endpoint.tenant());
                tracing::info!(scheme, tenant, "answered a webhook handshake");
                outcome.end_with(Ending::Handshake, Unhandled::Handshake(reply))
            }
        }
    }
}

impl From<Rejection> for EarlyAnswer {
    fn from(rejection: Rejection) -> Self {
        Self::Refusal(rejection)
    }
}

/// Judges all that can be judged before the body is read.
#[inline]
pub(super) fn judge_head<'a>(endpoint: &'a Endpoint<'_>, parts: &'a Parts) -> Result<FreshHeaders<'a>, EarlyAnswer> {
    answer_handshake(endpoint, Stage::UnsignedHead, parts, &[], None)?;
    endpoint.verifier.screen(parts).map_err(EarlyAnswer::HeadRefusal)
}

/// Reads a small body only if it could be an unsigned ping, or is wanted for an explanation.
async fn look_at_small_body(endpoint: &Endpoint<'_>, parts: &Parts, upload: &mut Upload) -> Option<EarlyAnswer> {
    let (settings, declared) = (&endpoint.settings, upload.declared_len(&parts.headers));
    let may_be_ping =
        settings.handshakes && declared <= MAX_PING as u64 && endpoint.verifier.has_handshake_at(Stage::UnsignedBody);
    let explains = settings.explainer.as_ref().is_some_and(|explainer| explainer.takes(declared));
    if !may_be_ping && !explains {
        return None;
    }

    if !may_be_ping {
        upload.write_off();
    }
    let size = if explains { explain::MAX_BODY } else { MAX_PING };
    let wait = if may_be_ping { MAX_PING_WAIT } else { explain::MAX_WAIT };
    let mut buffer = upload.buffer(&parts.headers, size, &settings.budget).ok()?;
    let body = upload.read(&mut buffer, wait.min(endpoint.read_timeout())).await.ok()?;
    if may_be_ping && let Err(answer) = answer_ping(endpoint, parts, &body) {
        return Some(answer);
    }
    if explains {
        explain::log(&endpoint.verifier, endpoint.tenant(), parts, &body);
    }
    None
}

#[inline]
pub(super) fn answer_ping(endpoint: &Endpoint<'_>, parts: &Parts, body: &[u8]) -> Result<(), EarlyAnswer> {
    answer_handshake(endpoint, Stage::UnsignedBody, parts, body, None)
}

/// Acts on what the verifier made of the body.
#[inline]
pub(super) fn conclude(
    endpoint: &Endpoint<'_>,
    parts: &Parts,
    body: &Bytes,
    verdict: Result<VerifiedWebhook, Rejection>,
) -> Result<VerifiedWebhook, EarlyAnswer> {
    let mut hook = match verdict {
        Ok(hook) => hook,
        Err(rejection) => return Err(refuse_body(endpoint, rejection, parts, body)),
    };
    hook.set_tenant(endpoint.tenant.clone());
    answer_handshake(endpoint, Stage::Verified, parts, hook.body(), Some(&hook))?;
    warn_of_handshake(endpoint, parts, &hook);
    Ok(hook)
}

/// The handler most likely does not give the answer that the sender waits for.
#[inline]
fn warn_of_handshake(endpoint: &Endpoint<'_>, parts: &Parts, hook: &VerifiedWebhook) {
    if endpoint.verifier.has_handshake_at(Stage::Verified)
        && !endpoint.settings.handshakes
        && hook.body().len() <= MAX_PING
        && matches!(endpoint.verifier.answer_handshake(Stage::Verified, parts, hook.body(), Some(hook)), Ok(Some(_)))
    {
        endpoint.settings.log.unanswered_handshake(hook);
    }
}

fn refuse_body(endpoint: &Endpoint<'_>, rejection: Rejection, parts: &Parts, body: &Bytes) -> EarlyAnswer {
    if rejection.kind() == RejectionKind::WrongAudience
        && let Err(answer) = answer_handshake(endpoint, Stage::OtherAudience, parts, body, None)
    {
        return answer;
    }
    if endpoint.settings.explainer.as_ref().is_some_and(|explainer| explainer.takes(body.len() as u64)) {
        explain::log(&endpoint.verifier, endpoint.tenant(), parts, body);
    }
    rejection.into()
}

/// Ends the request if it is a handshake that is due at this stage.
#[inline]
fn answer_handshake(
    endpoint: &Endpoint<'_>,
    stage: Stage,
    parts: &Parts,
    body: &[u8],
    hook: Option<&VerifiedWebhook>,
) -> Result<(), EarlyAnswer> {
    let largest = if stage == Stage::UnsignedBody { MAX_PING } else { offload::LARGE_BODY };
    if endpoint.settings.handshakes
        && body.len() <= largest
        && let Some(reply) = endpoint.verifier.answer_handshake(stage, parts, body, hook)?
    {
        return Err(EarlyAnswer::Handshake(reply));
    }
    Ok(())
}
