use std::borrow::Cow;

use crate::parse::json::Json;

/// Where a delivery's id is, unless it is in an unsigned header.
#[derive(PartialEq)]
pub(crate) enum IdSource {
    None,
    /// A signed header, or a value that the format finds in the signed content.
    SignedField,
    /// A path into the body.
    Json(String),
    /// The same, for an id that the vendor does not promise is unique. Dedup adds the body's digest.
    UnconfirmedJson(String),
    /// `member` in each element of the array at `array`.
    Batch {
        array: String,
        member: String,
    },
}

/// What makes two deliveries the same one.
pub(crate) enum Identity<'a> {
    /// An id that is signed, and unique to the event.
    Signed(Cow<'a, [u8]>),
    /// A signed id that separate events might share, so the body counts too.
    Unconfirmed(&'a [u8]),
    /// An id that a replay could change, so the content counts too.
    Unsigned(Cow<'a, [u8]>),
    /// Something signed from each member of a batch.
    Batch(Vec<Cow<'a, str>>),
    /// The same, where a replay could change the ids, so the body counts too.
    UnsignedBatch(Vec<Cow<'a, str>>),
    /// The user's own.
    Custom(String),
    /// One that an earlier release used, and the values that now tell its deliveries apart.
    Refined { former: Box<Identity<'a>>, by: Vec<Cow<'a, str>> },
    /// One that an earlier release used, with only these members, in order of name, in place of the body.
    WithoutEnvelope { former: Box<Identity<'a>>, event: Vec<(Cow<'a, str>, Json<'a>)> },
}

impl<'a> Identity<'a> {
    pub(crate) fn former(&self) -> Option<&Self> {
        match self {
            Self::Refined { former, .. } | Self::WithoutEnvelope { former, .. } => Some(former),
            _ => None,
        }
    }

    /// Leaves the members called `envelope` out of the body, if that is a plain JSON object.
    pub(crate) fn without(self, envelope: &[&str], body: &'a [u8]) -> Self {
        let Some(Ok(object)) = (!envelope.is_empty()).then(|| Json::trusted(body).object()) else { return self };
        let mut event: Vec<_> = object.into_members().filter(|(name, _)| !envelope.contains(&&**name)).collect();
        event.sort_by(|a, b| a.0.cmp(&b.0));
        Self::WithoutEnvelope { former: Box::new(self), event }
    }

    pub(crate) fn refined_by(self, values: Vec<Cow<'a, str>>) -> Self {
        Self::Refined { former: Box::new(self), by: values }
    }
}
