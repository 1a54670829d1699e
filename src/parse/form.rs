//! URL-encoded forms and queries, as bytes: replacing invalid UTF-8 would let two forms share a
//! signature.

use std::borrow::Cow;

use http::request::Parts;

use super::json::malformed;
use crate::error::{Rejection, RejectionKind};

/// A mail that is posted as a form has a field for each header, which makes some hundreds at most.
pub(crate) const MAX_FIELDS: usize = 4096;
/// `%` and two hex digits.
const ESCAPE_LEN: usize = 3;

pub(crate) type Text<'a> = Cow<'a, [u8]>;

/// A name or value, as it was sent.
#[derive(Clone, Copy)]
pub(crate) struct Encoded<'a>(&'a [u8]);

impl<'a> Encoded<'a> {
    /// Only a name that could match is decoded.
    pub(crate) fn is(self, name: &str) -> bool {
        (name.len()..=name.len() * ESCAPE_LEN).contains(&self.0.len()) && *self.decode() == *name.as_bytes()
    }

    pub(crate) fn decode(self) -> Text<'a> {
        if memchr::memchr2(b'%', b'+', self.0).is_none() {
            return self.0.into();
        }
        let mut text = Vec::with_capacity(self.0.len());
        self.decode_into(&mut text);
        text.into()
    }

    /// One pass for both kinds of escape, since a forger chooses the mix that costs most.
    pub(crate) fn decode_into(self, text: &mut Vec<u8>) {
        let digit = |byte: u8| char::from(byte).to_digit(16).map(|digit| digit as u8);
        let mut rest = self.0;
        while let [byte, tail @ ..] = rest {
            let escape = match rest {
                [b'%', high, low, tail @ ..] => {
                    digit(*high).zip(digit(*low)).map(|(high, low)| (high << 4 | low, tail))
                }
                _ => None,
            };
            let (byte, tail) = escape.unwrap_or((if *byte == b'+' { b' ' } else { *byte }, tail));
            text.push(byte);
            rest = tail;
        }
    }
}

/// Empty if there is none.
pub(crate) fn query(parts: &Parts) -> &[u8] {
    parts.uri.query().unwrap_or_default().as_bytes()
}

/// The names and values, in order.
pub(crate) fn fields(form: &[u8]) -> Result<impl Iterator<Item = (Encoded<'_>, Encoded<'_>)>, Rejection> {
    if memchr::memchr_iter(b'&', form).nth(MAX_FIELDS - 1).is_some() {
        return Err(too_many_fields());
    }
    let mut start = 0;
    let fields = memchr::memchr_iter(b'&', form).chain([form.len()]).map(move |end| {
        let field = &form[start..end];
        start = end + 1;
        field
    });
    Ok(fields.filter(|field| !field.is_empty()).map(|field| match memchr::memchr(b'=', field) {
        Some(at) => (Encoded(&field[..at]), Encoded(&field[at + 1..])),
        None => (Encoded(field), Encoded(&[])),
    }))
}

/// Each different name and value, in order, as pieces of `decoded`.
pub(crate) fn sorted_fields<'a>(form: &[u8], decoded: &'a mut Vec<u8>) -> Result<Vec<[&'a [u8]; 2]>, Rejection> {
    let fields = fields(form)?;
    decoded.reserve_exact(form.len());
    let mut decode = |text: Encoded<'_>| {
        let start = decoded.len();
        text.decode_into(decoded);
        start..decoded.len()
    };
    let places: Vec<_> = fields.map(|(name, value)| [decode(name), decode(value)]).collect();
    let mut fields: Vec<_> = places.into_iter().map(|field| field.map(|place| &decoded[place])).collect();
    fields.sort_unstable();
    fields.dedup();
    Ok(fields)
}

/// The value of the field called `name`, which may not be repeated.
pub(crate) fn field<'a>(form: &'a [u8], name: &str) -> Result<Option<Text<'a>>, Rejection> {
    let values = fields(form)?.filter(|(key, _)| key.is(name));
    Ok(only(values, name)?.map(|(_, value)| value.decode()))
}

/// The value of `payload`, if that is the whole form. `Content-Type` is unsigned: were it believed, JSON that holds the
/// text `&payload=...&` could be resent as another event.
pub(crate) fn lone_payload(body: &[u8]) -> Option<Vec<u8>> {
    let is_one_field = body.starts_with(b"payload=") && !body.contains(&b'&');
    Some(field(is_one_field.then_some(body)?, "payload").ok()??.into())
}

pub(crate) fn encode(value: &[u8]) -> String {
    percent_encoding::percent_encode(value, percent_encoding::NON_ALPHANUMERIC).to_string()
}

pub(crate) fn only<T>(mut values: impl Iterator<Item = T>, name: &str) -> Result<Option<T>, Rejection> {
    match (values.next(), values.next()) {
        (value, None) => Ok(value),
        _ => Err(Rejection::new(RejectionKind::AmbiguousRequest, format!("the `{name}` field is repeated"))),
    }
}

pub(super) fn too_many_fields() -> Rejection {
    malformed(format!("the form has over {MAX_FIELDS} fields"))
}
