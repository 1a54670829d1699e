//! Takes a request through the shared guards and its format. Time and audience are the caller's concern.

use http::request::Parts;

use crate::error::{Rejection, RejectionKind};
use crate::parse::form;
use crate::parse::json::Json;
use crate::scheme::definition::{
    AudienceRule, OnGet, ReceivedRequest, SchemeDefinition, SignatureCheck, SignatureHeaders, TimestampSource,
    uncovered,
};

/// All that can be checked without the body.
#[inline]
pub(crate) fn read_headers<'a>(
    definition: &'a SchemeDefinition,
    parts: &'a Parts,
) -> Result<SignatureHeaders<'a>, Rejection> {
    let mut headers = SignatureHeaders::empty(&definition.headers);
    headers.read(definition, &parts.headers)?;
    definition.format.check_headers(parts, &headers)?;
    Ok(headers)
}

/// What the signed content states, with a match unless the key has yet to be fetched.
#[inline]
pub(crate) fn authenticate(request: &ReceivedRequest<'_>) -> Result<SignatureCheck, Rejection> {
    if request.is_get() {
        check_get(request)?;
    }
    let SignatureCheck { found, mut stated } = request.definition.format.verify(request)?;
    if found.is_none() && !stated.as_ref().and_then(|stated| stated.key.as_ref()).is_some_and(|key| key.is_missing) {
        return Err(Rejection::new(RejectionKind::InvalidSignature, "no signature matches"));
    }

    // The body is parsed only now, so a forger cannot make us do it.
    if let Some(TimestampSource::Json(path)) = request.definition.timestamp_source() {
        stated.get_or_insert_default().timestamp = Some(timestamp_in(request.body, path)?);
    }
    if let Some(AudienceRule { json_path: Some(path), .. }) = &request.definition.binding.audience {
        stated.get_or_insert_default().audiences =
            Vec::from_iter(Json::trusted(request.body).scalar_at(path).map(String::from));
    }
    Ok(SignatureCheck { found, stated })
}

/// On a GET, axum's `Form` reads the query, so a signed body would vouch for other values.
fn check_get(request: &ReceivedRequest<'_>) -> Result<(), Rejection> {
    match request.definition.coverage.on_get {
        _ if !request.body.is_empty() => Err(uncovered("a GET or HEAD request has a body")),
        OnGet::Query => Ok(()),
        OnGet::NoQuery if form::query(request.parts).is_empty() => Ok(()),
        OnGet::NoQuery | OnGet::Refused => Err(uncovered("the content of a GET or HEAD request is its query")),
    }
}

fn timestamp_in(body: &[u8], path: &str) -> Result<Vec<u8>, Rejection> {
    match Json::trusted(body).at(path)?.and_then(Json::scalar) {
        Some(text) => Ok(text.into_owned().into()),
        None => Err(Rejection::new(RejectionKind::MalformedTimestamp, format!("the body has no usable `{path}`"))),
    }
}
