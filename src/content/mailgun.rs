//! Mailgun signs a timestamp and a token, and sends all three in the body.

use std::borrow::Cow;

use http::header::CONTENT_TYPE;
use http::request::Parts;

use crate::parse::form::{self, Text};
use crate::parse::header::{self, MediaType};
use crate::parse::json::{self, Json, malformed};
use crate::parse::multipart;
use crate::rejection::Rejection;

const NAMES: [&str; 4] = ["timestamp", "token", "signature", "parent-signature"];

/// A token has 50 characters, and a signature 64.
const MAX_VALUE: usize = 4 << 10;

pub(crate) struct Envelope<'a> {
    pub(crate) timestamp: Text<'a>,
    pub(crate) token: Text<'a>,
    /// Under the account's key, and under its parent's for a subaccount.
    signatures: [Option<Text<'a>>; 2],
}

impl<'a> Envelope<'a> {
    pub(crate) fn read(parts: &Parts, body: &'a [u8]) -> Result<Self, Rejection> {
        let values = match MediaType::of(&parts.headers)? {
            MediaType::Json => from_json(body)?,
            // JSON with a form inside a string would give a handler other values than ours.
            MediaType::Form if !json::is_container(body) => from_form(body)?,
            MediaType::Multipart => from_multipart(parts, body)?,
            _ => return Err(malformed("the body must be JSON or a form, as its Content-Type says")),
        };
        match values {
            [Some(timestamp), Some(token), own, parent] if !token.is_empty() && (own.is_some() || parent.is_some()) => {
                Ok(Self { timestamp, token, signatures: [own, parent] })
            }
            _ => Err(malformed("the body lacks `timestamp`, `token` or `signature`")),
        }
    }

    pub(crate) fn signatures(&self) -> impl Iterator<Item = &[u8]> {
        self.signatures.iter().filter_map(Option::as_deref)
    }
}

pub(crate) fn content<'a>(timestamp: &'a [u8], token: &'a [u8]) -> [&'a [u8]; 2] {
    [timestamp, token]
}

fn from_json(body: &[u8]) -> Result<[Option<Text<'_>>; 4], Rejection> {
    let Some(envelope) = Json::untrusted(body)?.at("signature")? else {
        return Ok(Default::default());
    };
    let bytes = |text| match text {
        Cow::Borrowed(text) => Cow::Borrowed(str::as_bytes(text)),
        Cow::Owned(text) => Cow::Owned(String::into_bytes(text)),
    };
    Ok(envelope
        .members(NAMES)?
        .map(|value| value.filter(|value| value.len() <= MAX_VALUE).and_then(Json::scalar).map(bytes)))
}

fn from_form(body: &[u8]) -> Result<[Option<Text<'_>>; 4], Rejection> {
    let [timestamp, token, own, parent] = NAMES.map(|name| form::field(body, name));
    Ok([timestamp?, token?, own?, parent?])
}

fn from_multipart<'a>(parts: &Parts, body: &'a [u8]) -> Result<[Option<Text<'a>>; 4], Rejection> {
    let fields = multipart::parts(header::optional(&parts.headers, &CONTENT_TYPE)?, body)?;
    let [timestamp, token, own, parent] = NAMES.map(|name| {
        form::only(fields.iter().filter(|field| field.name == name.as_bytes()).map(|field| field.value.into()), name)
    });
    Ok([timestamp?, token?, own?, parent?])
}
