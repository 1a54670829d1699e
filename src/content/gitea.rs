//! Gitea signs its JSON payload, whether it is the body or the one field of a form.

use http::request::Parts;

use super::{is_get, uncovered};
use crate::parse::form::{self, Text};
use crate::parse::header::MediaType;
use crate::rejection::Rejection;

pub(crate) fn payload<'a>(parts: &'a Parts, body: &'a [u8]) -> Result<Text<'a>, Rejection> {
    let form = if is_get(parts) {
        parts.uri.query().unwrap_or_default().as_bytes()
    } else if MediaType::of(&parts.headers)? == MediaType::Form {
        body
    } else {
        return Ok(body.into());
    };
    let mut fields = form::fields(form)?;
    match (fields.next(), fields.next()) {
        (Some((name, payload)), None) if name.is("payload") => Ok(payload.decode()),
        _ => Err(uncovered("the form holds something other than one `payload` field")),
    }
}
