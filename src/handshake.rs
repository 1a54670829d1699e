//! Recognises and answers the requests with which senders check an endpoint.

use std::borrow::Cow;
use std::time::Duration;

use http::header::{CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};
use http::request::Parts;
use http::{HeaderValue, Method, Response, StatusCode};
use serde_json::json;

use crate::error::{ConfigError, Problem};
use crate::parse::form;
use crate::parse::json::{self, Json};
use crate::rejection::{Rejection, RejectionKind};
use crate::scheme::spec::Handshake;
use crate::verify::{VerifiedWebhook, Verifier};

/// An unsigned ping is a few short fields.
pub(crate) const MAX_PING: usize = 4 << 10;
/// Slack waits 3 seconds for an answer.
pub(crate) const MAX_PING_WAIT: Duration = Duration::from_secs(3);
/// Real challenges are under 100 bytes.
const MAX_CHALLENGE: usize = 1 << 10;

pub(crate) enum Reply {
    Empty,
    NoContent,
    Json(String),
    Text(String),
}

impl Reply {
    pub(crate) fn into_response(self) -> Response<String> {
        const TEXT: &str = "text/plain";
        const JSON: &str = "application/json";
        let (status, content_type, body) = match self {
            Self::Empty => (StatusCode::OK, TEXT, String::new()),
            // Discord asks for a content type even here.
            Self::NoContent => (StatusCode::NO_CONTENT, JSON, String::new()),
            Self::Json(body) => (StatusCode::OK, JSON, body),
            Self::Text(body) => (StatusCode::OK, TEXT, body),
        };
        let mut response = Response::new(body);
        *response.status_mut() = status;
        response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
        response.headers_mut().insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
        response
    }
}

pub(crate) fn check_settings(verifier: &Verifier) -> Result<(), ConfigError> {
    let scheme = verifier.scheme().to_string();
    match kind(verifier) {
        None => Err(Problem::NoHandshake { scheme }.into()),
        Some(Handshake::Meta) if verifier.verify_token().is_none() => Err(Problem::NoVerifyToken { scheme }.into()),
        Some(_) => Ok(()),
    }
}

/// The reply to an unsigned GET or HEAD.
pub(crate) fn by_query(verifier: &Verifier, parts: &Parts) -> Result<Option<Reply>, Rejection> {
    if parts.method == Method::HEAD && kind(verifier) == Some(Handshake::Intercom) {
        return Ok(Some(Reply::Empty));
    }
    if parts.method != Method::GET {
        return Ok(None);
    }
    let field = |name| form::field(parts.uri.query().unwrap_or_default().as_bytes(), name);
    let challenge = match kind(verifier) {
        Some(Handshake::Dropbox) => field("challenge")?,
        Some(Handshake::Meta) => {
            if field("hub.mode")?.as_deref() != Some(b"subscribe") {
                return Err(malformed("`hub.mode` is not `subscribe`"));
            }
            let tokens = verifier.verify_token().zip(field("hub.verify_token")?);
            if !tokens.is_some_and(|(ours, theirs)| ours.matches(&theirs)) {
                return Err(Rejection::new(RejectionKind::InvalidSignature, "the verify token does not match"));
            }
            field("hub.challenge")?
        }
        _ => return Ok(None),
    };
    let text = challenge.as_deref().and_then(|bytes| str::from_utf8(bytes).ok());
    Ok(Some(Reply::Text(bounded(text.map(Cow::from))?)))
}

pub(crate) fn may_be_ping(verifier: &Verifier, declared_len: u64) -> bool {
    matches!(kind(verifier), Some(Handshake::Slack | Handshake::WooCommerce)) && declared_len <= MAX_PING as u64
}

/// The reply to a POST that may be unsigned.
pub(crate) fn by_ping(verifier: &Verifier, body: &[u8]) -> Option<Reply> {
    let is_number = |text: &[u8]| !text.is_empty() && text.iter().all(u8::is_ascii_digit);
    let is_ping = match kind(verifier)? {
        _ if body.len() > MAX_PING => false,
        // A chat message inside a JSON event can hold any text, this field too.
        Handshake::Slack => !json::is_container(body) && form::field(body, "ssl_check").ok()??.as_ref() == b"1",
        Handshake::WooCommerce => body.strip_prefix(b"webhook_id=").is_some_and(is_number),
        _ => false,
    };
    is_ping.then_some(Reply::Empty)
}

/// The reply to a verified POST.
pub(crate) fn by_delivery(
    verifier: &Verifier,
    parts: &Parts,
    hook: &VerifiedWebhook,
) -> Result<Option<Reply>, Rejection> {
    let body = Json::trusted(hook.body());
    let says = |path, value| body.scalar_at(path).as_deref() == Some(value);
    let challenge = |path| bounded(body.at(path)?.and_then(Json::string));
    Ok(Some(match kind(verifier) {
        Some(Handshake::DiscordEvents) if says("type", "0") => Reply::NoContent,
        Some(Handshake::DiscordInteractions) if says("type", "1") => Reply::Json(json!({ "type": 1 }).to_string()),
        Some(Handshake::Slack) if says("type", "url_verification") => {
            Reply::Json(json!({ "challenge": challenge("challenge")? }).to_string())
        }
        Some(Handshake::Twitch) if is_twitch_verification(parts, body) => Reply::Text(challenge("challenge")?),
        Some(Handshake::Zoom) if says("event", "endpoint.url_validation") => {
            zoom(verifier, hook, &challenge("payload.plainToken")?)?
        }
        _ => return Ok(None),
    }))
}

/// The type header is unsigned, so a body of the right shape counts too.
fn is_twitch_verification(parts: &Parts, body: Json<'_>) -> bool {
    let message_type = parts.headers.get("twitch-eventsub-message-type");
    message_type.is_some_and(|value| value == "webhook_callback_verification")
        || matches!(body.members(["challenge", "event"]), Ok([Some(_), None]))
}

fn zoom(verifier: &Verifier, hook: &VerifiedWebhook, token: &str) -> Result<Reply, Rejection> {
    // The MAC of such a token would be a valid signature.
    if token.starts_with("v0:") {
        return Err(malformed("the token has the form of signed content"));
    }
    let mac = verifier.hex_mac(hook.secret_index(), token.as_bytes());
    let mac = mac.ok_or_else(|| malformed("the secret is not a shared one"))?;
    Ok(Reply::Json(json!({ "plainToken": token, "encryptedToken": mac }).to_string()))
}

fn kind(verifier: &Verifier) -> Option<Handshake> {
    verifier.scheme().spec().handshake
}

fn bounded(challenge: Option<Cow<'_, str>>) -> Result<String, Rejection> {
    match challenge {
        Some(text) if (1..=MAX_CHALLENGE).contains(&text.len()) => Ok(text.into_owned()),
        _ => Err(malformed("the challenge is missing, not text, or over 1 KiB")),
    }
}

fn malformed(detail: &'static str) -> Rejection {
    Rejection::new(RejectionKind::MalformedHandshake, detail)
}
