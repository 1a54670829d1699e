//! A handshake that repeats a challenge. It computes nothing, so it needs no signature.

use http::{HeaderName, HeaderValue};
use serde_json::json;

use crate::parse::header;
use crate::scheme::definition::handshake::{Answer, Handshake, HandshakeRequest, Reply, Stage, challenge, malformed};

pub(crate) struct Echo {
    pub(crate) challenge: ChallengeIn,
    pub(crate) reply: ReplyIn,
    /// Any request but a GET that has one of these is a delivery, whatever else it has.
    pub(crate) signature_headers: Vec<HeaderName>,
}

pub(crate) enum ChallengeIn {
    /// A parameter of a GET.
    Query(String),
    Header(HeaderName),
}

pub(crate) enum ReplyIn {
    Body,
    Member(String),
    Header(HeaderName),
}

impl Echo {
    pub(crate) fn into_handshake(self) -> Handshake {
        Handshake::at(Stage::UnsignedHead, move |probe| self.answer(probe))
    }

    fn answer(&self, probe: &HandshakeRequest<'_>) -> Answer {
        let headers = &probe.parts.headers;
        let is_delivery = !probe.is_get() && self.signature_headers.iter().any(|name| headers.contains_key(name));
        let text = match &self.challenge {
            ChallengeIn::Query(name) if probe.is_get() => probe.challenge_in_query(name)?,
            ChallengeIn::Header(name) if headers.contains_key(name) && !is_delivery => {
                challenge(Some(header::optional(headers, name)?))?
            }
            _ => return Ok(None),
        };
        Ok(Some(match &self.reply {
            ReplyIn::Body => Reply::Text(text),
            ReplyIn::Member(name) => Reply::Json(json!({ name: text })),
            ReplyIn::Header(name) => {
                let mut value =
                    HeaderValue::try_from(text).map_err(|_| malformed("the challenge cannot be a header"))?;
                // It can be a new secret.
                value.set_sensitive(true);
                Reply::Header(name.clone(), value)
            }
        }))
    }
}
