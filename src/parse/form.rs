//! URL-encoded forms and queries, as bytes: replacing invalid UTF-8 would let two forms share a
//! signature.

use std::borrow::Cow;

use percent_encoding::percent_decode;

use crate::rejection::{Rejection, RejectionKind};

pub(crate) type Text<'a> = Cow<'a, [u8]>;

/// The decoded names and values, in order.
pub(crate) fn fields(form: &[u8]) -> impl Iterator<Item = (Text<'_>, Text<'_>)> {
    form.split(|&byte| byte == b'&').filter(|field| !field.is_empty()).map(|field| {
        let mut halves = field.splitn(2, |&byte| byte == b'=');
        let mut next = || decode(halves.next().unwrap_or_default());
        (next(), next())
    })
}

/// The value of the field called `name`, which may not be repeated.
pub(crate) fn field<'a>(form: &'a [u8], name: &'static str) -> Result<Option<Text<'a>>, Rejection> {
    let mut values = fields(form).filter(|(key, _)| **key == *name.as_bytes()).map(|(_, value)| value);
    match (values.next(), values.next()) {
        (value, None) => Ok(value),
        _ => Err(Rejection::new(RejectionKind::AmbiguousRequest, format!("the `{name}` field is repeated"))),
    }
}

fn decode(text: &[u8]) -> Text<'_> {
    if !text.contains(&b'+') {
        return percent_decode(text).into();
    }
    let spaced: Vec<u8> = text.iter().map(|&byte| if byte == b'+' { b' ' } else { byte }).collect();
    percent_decode(&spaced).collect()
}
