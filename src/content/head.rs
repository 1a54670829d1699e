use http::request::Parts;
use http::{HeaderMap, StatusCode};
use smallvec::SmallVec;

use super::crosses_fence;
use crate::parse::header;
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
    pub(crate) fn read(spec: &'a Spec, parts: &'a Parts) -> Result<Self, Rejection> {
        let headers = &parts.headers;
        let mut head = Self { separator: spec.separator, ..Self::default() };
        let Some(usual) = spec.usual_headers() else {
            return Ok(head);
        };
        let Some(set) = spec.header_sets.iter().find(|set| head.collect_signatures(set, headers)) else {
            let missing = header::missing(usual.signature());
            return Err(if spec.has(Quirk::Probes) { missing.with_status(StatusCode::UNAUTHORIZED) } else { missing });
        };

        if let Some(name) = &set.id {
            head.fields.id = header::required(headers, name)?;
        }
        if let Some(name) = &set.timestamp {
            head.fields.timestamp = header::required(headers, name)?;
        } else if let Some(TimestampSource::Entry(label)) = spec.timestamp_source() {
            head.fields.timestamp = head.timestamp_entry(label, set)?;
        }
        for name in &spec.unsigned_id_headers {
            if head.unsigned_id.is_empty() {
                head.unsigned_id = header::optional(headers, name)?;
            }
        }
        if let Signed::Template(template) = &spec.signed {
            head.fields.check_fences(template, parts)?;
        }
        Ok(head)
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

    fn collect_signatures(&mut self, set: &HeaderSet, headers: &'a HeaderMap) -> bool {
        for name in &set.signatures {
            for value in headers.get_all(name) {
                if !value.as_bytes().trim_ascii().is_empty() {
                    self.lists.push(value.as_bytes());
                }
            }
        }
        !self.lists.is_empty()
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
