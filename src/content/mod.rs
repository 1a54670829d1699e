//! Lays out what a signature covers. The verifier and the signer share all of it.

pub(crate) mod adyen;
pub(crate) mod gitea;
mod head;
pub(crate) mod mailgun;
pub(crate) mod twilio;
mod url;

use http::Method;
use http::request::Parts;
use smallvec::SmallVec;

pub(crate) use self::head::{Fields, Head};
pub(crate) use self::url::{PublicUrl, SignedUrl};
use crate::parse::{header, json};
use crate::rejection::{Rejection, RejectionKind};
use crate::scheme::spec::{Quirk, Signed, Spec};
use crate::scheme::template::{Fence, Field, Part, Template};

/// The signed content in pieces, so that the body is not copied.
pub(crate) type Content<'a> = SmallVec<[&'a [u8]; 6]>;

/// Lays out `template` in `content`. `url` is given where the template signs it.
#[inline]
pub(crate) fn fill<'a>(
    content: &mut Content<'a>,
    template: &'a Template,
    parts: &'a Parts,
    fields: &Fields<'a>,
    url: Option<&'a SignedUrl>,
    body: &'a [u8],
) -> Result<(), Rejection> {
    if let Some(url) = url {
        check_url_fence(template, url, body)?;
    }
    for part in template.parts() {
        content.push(match part {
            Part::Literal(text) => text.as_bytes(),
            Part::Field(Field::Body) => body,
            Part::Field(Field::Id) => fields.id,
            Part::Field(Field::Timestamp) => fields.timestamp,
            Part::Field(Field::Method) => parts.method.as_str().as_bytes(),
            Part::Field(Field::Url) => url.ok_or_else(no_url)?.as_bytes(),
            Part::Field(Field::Header(name)) => header::required(&parts.headers, name)?,
        });
    }
    Ok(())
}

/// Builders refuse a URL-signing scheme without a URL, so this only fails closed.
pub(crate) fn no_url() -> Rejection {
    Rejection::new(RejectionKind::InvalidSignature, "the scheme signs the URL, which is not known")
}

fn check_url_fence(template: &Template, url: &SignedUrl, body: &[u8]) -> Result<(), Rejection> {
    let Some((field, fence)) = template.fences().iter().find(|(field, _)| *field == Field::Url) else {
        return Ok(());
    };
    let body_fits = *fence != Fence::JsonBody || body.is_empty() || json::is_container(body);
    if body_fits && fence.holds(url.chosen_by_sender()) { Ok(()) } else { Err(crosses_fence(field)) }
}

/// The end of a URL can open like JSON, as `[]=1` does, but cannot make a longer valid body. This
/// parses, so it waits until the signature has matched.
pub(crate) fn check_body_fence(template: &Template, body: &[u8]) -> Result<(), Rejection> {
    match template.fences().iter().find(|(_, fence)| *fence == Fence::JsonBody) {
        Some((field, _)) if !body.is_empty() && !json::is_valid(body) => Err(crosses_fence(field)),
        _ => Ok(()),
    }
}

/// On a GET, axum's `Form` reads the query, so a signed body would vouch for other values.
#[inline]
pub(crate) fn check_method(spec: &Spec, parts: &Parts, body: &[u8]) -> Result<(), Rejection> {
    if !is_get(parts) {
        return Ok(());
    }
    if !body.is_empty() {
        return Err(uncovered("a GET or HEAD request has a body"));
    }
    let vouches_for_query = spec.signs_url() || matches!(spec.signed, Signed::Gitea | Signed::Nothing);
    let has_query = parts.uri.query().is_some_and(|query| !query.is_empty());
    if (has_query && !vouches_for_query) || spec.has(Quirk::SignsNothingOnGet) {
        return Err(uncovered("the content of a GET or HEAD request is its query"));
    }
    Ok(())
}

fn is_get(parts: &Parts) -> bool {
    matches!(parts.method, Method::GET | Method::HEAD)
}

fn uncovered(what: &str) -> Rejection {
    Rejection::new(RejectionKind::InvalidSignature, format!("{what}, which no signature covers"))
}

#[cold]
fn crosses_fence(field: &Field) -> Rejection {
    let detail = format!("the signed {field} could be confused with its neighbour in the signed content");
    Rejection::new(RejectionKind::AmbiguousRequest, detail)
}
