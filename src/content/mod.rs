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
        check_url_fence(template, parts, url, body)?;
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

fn check_url_fence(template: &Template, parts: &Parts, url: &SignedUrl, body: &[u8]) -> Result<(), Rejection> {
    refuse_body_on_get(parts, body)?;
    let Some((field, fence)) = template.fences().iter().find(|(field, _)| *field == Field::Url) else {
        return Ok(());
    };
    let body_fits = *fence != Fence::JsonBody || body.is_empty() || json::is_container(body);
    if body_fits && fence.holds(url.chosen_by_sender()) { Ok(()) } else { Err(crosses_fence(field)) }
}

/// On a GET, axum's `Form` reads the query, so a signed body would vouch for other values.
fn refuse_body_on_get(parts: &Parts, body: &[u8]) -> Result<(), Rejection> {
    if is_get(parts) && !body.is_empty() {
        return Err(uncovered("a GET or HEAD request has a body"));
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
