use http::request::Parts;
use http::{HeaderMap, StatusCode};
use smallvec::SmallVec;

use super::crosses_fence;
use crate::parse::header::{self, Single};
use crate::rejection::{Rejection, RejectionKind};
use crate::scheme::spec::{HeaderSet, Quirk, Signed, Spec, TimestampSource};
use crate::scheme::template::{Field, Template};

/// What a scheme reads from a request's head. What it has no use for is empty.
#[derive(Default)]
pub(crate) struct Head<'a> {
    /// The values of the signature headers.
    lists: SmallVec<[&'a [u8]; 1]>,
    separator: Option<u8>,
    pub(crate) fields: Fields<'a>,
    pub(crate) unsigned_id: &'a [u8],
}

/// The signed id and timestamp, as the text received.
#[derive(Default)]
pub(crate) struct Fields<'a> {
    pub(crate) id: &'a [u8],
    pub(crate) timestamp: &'a [u8],
}

impl<'a> Head<'a> {
    /// Checks that all is there and unambiguous. The timestamp's meaning is left to the caller.
    #[inline]
    pub(crate) fn read(spec: &'a Spec, parts: &'a Parts) -> Result<Self, Rejection> {
        let mut head = Self { separator: spec.separator, ..Self::default() };
        let Some(usual) = spec.usual_headers() else {
            return Ok(head);
        };
        for set in &spec.header_sets {
            if head.read_set(spec, set, &parts.headers)? {
                if let Signed::Template(template) = &spec.signed {
                    head.fields.check_fences(template, parts)?;
                }
                return Ok(head);
            }
        }
        let missing = header::missing(usual.signature());
        Err(if spec.has(Quirk::Probes) { missing.with_status(StatusCode::UNAUTHORIZED) } else { missing })
    }

    /// What follows `prefix` in each entry that starts with it.
    pub(crate) fn entries(&self, prefix: &str) -> impl Iterator<Item = &'a [u8]> {
        let entries = self.lists.iter().flat_map(|list| header::entries(list, self.separator));
        entries.filter_map(move |entry| entry.strip_prefix(prefix.as_bytes()))
    }

    /// The signature headers' values, undivided.
    pub(crate) fn values(&self) -> impl Iterator<Item = &'a [u8]> {
        self.lists.iter().copied()
    }

    /// Reads the headers of `set`, if its signature is there.
    #[inline]
    fn read_set(&mut self, spec: &Spec, set: &HeaderSet, headers: &'a HeaderMap) -> Result<bool, Rejection> {
        let (mut id, mut timestamp, mut unsigned_id) = <(Single, Single, Single)>::default();
        // A delivery has few headers, and for those one pass costs less than hashing each name.
        for (name, value) in headers {
            let value = value.as_bytes();
            if set.signatures.contains(name) && !header::is_blank(value) {
                self.lists.push(value);
            }
            if set.id.as_ref() == Some(name) {
                id.add(value);
            }
            if set.timestamp.as_ref() == Some(name) {
                timestamp.add(value);
            }
            if spec.unsigned_id_headers.first() == Some(name) {
                unsigned_id.add(value);
            }
        }
        if self.lists.is_empty() {
            return Ok(false);
        }

        if let Some(name) = &set.id {
            self.fields.id = id.required(name)?;
        }
        if let Some(name) = &set.timestamp {
            self.fields.timestamp = timestamp.required(name)?;
        } else if let Some(TimestampSource::Entry(label)) = spec.timestamp_source() {
            self.fields.timestamp = self.timestamp_entry(label, set)?;
        }
        if let [usual, others @ ..] = &spec.unsigned_id_headers[..] {
            self.unsigned_id = unsigned_id.optional(usual)?;
            for name in others {
                if self.unsigned_id.is_empty() {
                    self.unsigned_id = header::optional(headers, name)?;
                }
            }
        }
        Ok(true)
    }

    fn timestamp_entry(&self, label: &str, set: &HeaderSet) -> Result<&'a [u8], Rejection> {
        let refuse =
            |kind, flaw| Rejection::new(kind, format!("the {} header has {flaw} `{label}` entry", set.signature()));
        let mut timestamps = self.entries(label);
        let first = timestamps.next().ok_or_else(|| refuse(RejectionKind::MalformedTimestamp, "no"))?;
        if timestamps.any(|other| other != first) {
            return Err(refuse(RejectionKind::AmbiguousRequest, "a second, different"));
        }
        Ok(first)
    }
}

impl Fields<'_> {
    #[inline]
    pub(crate) fn check_fences(&self, template: &Template, parts: &Parts) -> Result<(), Rejection> {
        for (field, fence) in template.fences() {
            let value = match field {
                Field::Id => self.id,
                Field::Method => parts.method.as_str().as_bytes(),
                Field::Header(name) => header::required(&parts.headers, name)?,
                // The URL's fence involves the body; the other two have none.
                Field::Url | Field::Body | Field::Timestamp => continue,
            };
            if !fence.holds(value) {
                return Err(crosses_fence(field));
            }
        }
        Ok(())
    }
}
