use std::iter;

use http::header::{CONTENT_TYPE, HeaderMap, HeaderName};

use crate::rejection::{Rejection, RejectionKind};

/// A header's value, or nothing if it is absent. Repeats must agree.
pub(crate) fn optional<'a>(headers: &'a HeaderMap, name: &HeaderName) -> Result<&'a [u8], Rejection> {
    let mut values = headers.get_all(name).into_iter();
    let Some(first) = values.next() else {
        return Ok(&[]);
    };
    if values.any(|other| other != first) {
        let detail = format!("the {name} header is repeated with different values");
        return Err(Rejection::new(RejectionKind::AmbiguousRequest, detail));
    }
    Ok(first.as_bytes())
}

pub(crate) fn required<'a>(headers: &'a HeaderMap, name: &HeaderName) -> Result<&'a [u8], Rejection> {
    let value = optional(headers, name)?;
    if value.trim_ascii().is_empty() { Err(missing(name)) } else { Ok(value) }
}

#[cold]
pub(crate) fn missing(name: &HeaderName) -> Rejection {
    Rejection::new(RejectionKind::MissingHeader, format!("the {name} header is missing or empty"))
}

/// The entries of a header value. One ends at `separator`, or where a proxy joined repeated
/// headers with a comma and a space.
pub(crate) fn entries(mut list: &[u8], separator: Option<u8>) -> impl Iterator<Item = &[u8]> {
    iter::from_fn(move || {
        if list.is_empty() {
            return None;
        }
        let ends_entry = |&at: &usize| Some(list[at]) == separator || matches!(list.get(at + 1), None | Some(b' '));
        let end = memchr::memchr2_iter(b',', separator.unwrap_or(b','), list).find(ends_entry);
        let (entry, rest) = match end {
            Some(end) => (&list[..end], &list[end + 1..]),
            None => (list, &[][..]),
        };
        list = rest;
        Some(entry.trim_ascii())
    })
}

/// How a handler will read the body.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum MediaType {
    /// JSON, or no stated type.
    Json,
    Form,
    Other,
}

impl MediaType {
    pub(crate) fn of(headers: &HeaderMap) -> Result<Self, Rejection> {
        let value = optional(headers, &CONTENT_TYPE)?.trim_ascii().to_ascii_lowercase();
        // A prefix is all that axum's `Form` asks for, so nothing it reads counts as another type.
        Ok(if value.starts_with(b"application/x-www-form-urlencoded") {
            Self::Form
        } else if value.is_empty() || value.starts_with(b"application/json") {
            Self::Json
        } else {
            Self::Other
        })
    }
}
