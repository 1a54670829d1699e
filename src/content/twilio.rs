//! Twilio signs the URL, then a form's sorted names and values. Any other body is tied to the URL
//! by a digest in the query.

use http::HeaderName;
use http::request::Parts;
use sha2::{Digest, Sha256};

use super::{PublicUrl, refuse_body_on_get, uncovered};
use crate::crypto::{Encoding, Primitive};
use crate::parse::form;
use crate::parse::header::{self, MediaType};
use crate::rejection::{Rejection, RejectionKind};

const DIGEST_PARAMETER: &str = "bodySHA256";
static SETTINGS: HeaderName = HeaderName::from_static("x-twilio-webhooks-signature-settings");

/// The hash that the request names. Only shared keys name one.
pub(crate) fn primitive(parts: &Parts) -> Result<Primitive, Rejection> {
    let settings = header::optional(&parts.headers, &SETTINGS)?;
    match header::entries(settings, Some(b',')).find_map(|entry| entry.strip_prefix(b"algorithm=")) {
        None | Some(b"HMAC_SHA1") => Ok(Primitive::HmacSha1),
        Some(b"HMAC_SHA256") => Ok(Primitive::HmacSha256),
        Some(_) => {
            let detail = format!("the {SETTINGS} header names an unknown algorithm");
            Err(Rejection::new(RejectionKind::InvalidSignature, detail))
        }
    }
}

/// Twilio signs with the port on some requests and without it on others.
pub(crate) fn urls(url: &PublicUrl) -> [PublicUrl; 2] {
    let other_port = url.port.is_none().then(|| url.default_port());
    [url.clone(), PublicUrl { port: other_port, ..url.clone() }]
}

/// What is signed after the URL.
pub(crate) fn fields(parts: &Parts, body: &[u8]) -> Result<Vec<u8>, Rejection> {
    refuse_body_on_get(parts, body)?;
    // Checked whatever the content type, or calling a request a form would free its body.
    let digest = stated_digest(parts)?;
    if digest.as_ref().is_some_and(|stated| !stated.eq_ignore_ascii_case(hex_digest(body).as_bytes())) {
        return Err(Rejection::new(RejectionKind::InvalidSignature, "the body does not match `bodySHA256`"));
    }
    if MediaType::of(&parts.headers)? != MediaType::Form {
        let is_covered = digest.is_some() || body.is_empty();
        return if is_covered { Ok(Vec::new()) } else { Err(uncovered("there is a body that is not a form")) };
    }

    let mut fields: Vec<_> = form::fields(body).collect();
    fields.sort_unstable();
    fields.dedup();
    let mut joined = Vec::with_capacity(body.len());
    for (name, value) in fields {
        joined.extend_from_slice(&name);
        joined.extend_from_slice(&value);
    }
    Ok(joined)
}

/// The query parameter that a sender must add for `body` to be covered, if any.
pub(crate) fn missing_digest(parts: &Parts, body: &[u8]) -> Result<Option<String>, Rejection> {
    let is_covered =
        body.is_empty() || MediaType::of(&parts.headers)? == MediaType::Form || stated_digest(parts)?.is_some();
    Ok((!is_covered).then(|| format!("{DIGEST_PARAMETER}={}", hex_digest(body))))
}

fn stated_digest(parts: &Parts) -> Result<Option<form::Text<'_>>, Rejection> {
    form::field(parts.uri.query().unwrap_or_default().as_bytes(), DIGEST_PARAMETER)
}

fn hex_digest(body: &[u8]) -> String {
    Encoding::Hex.encode(&Sha256::digest(body))
}
