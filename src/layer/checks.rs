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
    Handshake(Reply),
}

impl EarlyAnswer {
    pub(super) fn respond(self, endpoint: &Endpoint<'_>, parts: &Parts, outcome: &mut OutcomeRecorder) -> Response {
        match self {
            Self::Refusal(rejection) => endpoint.refuse(rejection, &Route::of(parts), outcome),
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
pub(super) fn judge_head<'a>(endpoint: &'a Endpoint<'_>, parts: &'a Parts) -> Result<FreshHeaders<'a>, HeadRefused> {
    answer_handshake(endpoint, Stage::UnsignedHead, parts, &[], None).map_err(HeadRefused::Finally)?;
    endpoint.verifier.screen(parts).map_err(HeadRefused::AsADelivery)
}

pub(super) enum HeadRefused {
    Finally(EarlyAnswer),
    /// It may yet turn out to be an unsigned ping.
    AsADelivery(Rejection),
}

impl HeadRefused {
    /// Reads a small body only if it could be an unsigned ping, or is wanted for an explanation.
    pub(super) async fn into_answer(self, endpoint: &Endpoint<'_>, parts: &Parts, upload: &mut Upload) -> EarlyAnswer {
        let refusal = match self {
            Self::Finally(answer) => return answer,
            Self::AsADelivery(rejection) => EarlyAnswer::Refusal(rejection),
        };
        let (settings, declared) = (&endpoint.settings, upload.declared_len(&parts.headers));
        let may_be_ping = settings.handshakes
            && declared <= MAX_PING as u64
            && endpoint.verifier.has_handshake_at(Stage::UnsignedBody);
        let explains = settings.explainer.as_ref().is_some_and(|explainer| explainer.takes(declared));
        if !may_be_ping && !explains {
            return refusal;
        }

        if !may_be_ping {
            upload.write_off();
        }
        let size = if explains { explain::MAX_BODY } else { MAX_PING };
        let wait = if may_be_ping { MAX_PING_WAIT } else { explain::MAX_WAIT };
        let Ok(mut buffer) = upload.buffer(&parts.headers, size, &settings.budget) else { return refusal };
        let Ok(body) = upload.read(&mut buffer, wait.min(endpoint.read_timeout())).await else { return refusal };
        if may_be_ping && let Err(answer) = answer_handshake(endpoint, Stage::UnsignedBody, parts, &body, None) {
            return answer;
        }
        if explains {
            explain::log(&endpoint.verifier, endpoint.tenant(), parts, &body);
        }
        refusal
    }
}

/// Checks the signature, and answers a handshake that needs the body.
pub(super) async fn verify(
    endpoint: &Endpoint<'_>,
    parts: &Parts,
    headers: &FreshHeaders<'_>,
    body: &Bytes,
) -> Result<VerifiedWebhook, EarlyAnswer> {
    answer_handshake(endpoint, Stage::UnsignedBody, parts, body, None)?;
    let verdict = endpoint.verifier.check_body_async(parts, headers, body).await;
    let mut hook = verdict.map_err(|rejection| refuse_body(endpoint, rejection, parts, body))?;
    hook.set_tenant(endpoint.tenant.clone());

    let Err(answer) = answer_handshake(endpoint, Stage::Verified, parts, hook.body(), Some(&hook)) else {
        warn_of_handshake(endpoint, parts, &hook);
        return Ok(hook);
    };
    if let EarlyAnswer::Handshake(Reply::Visit(url)) = &answer {
        Box::pin(endpoint.verifier.visit(url)).await?;
    }
    Err(answer)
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
