//! The words that the table is written in, beyond those of [`CustomScheme`].

use std::time::Duration;

use http::HeaderName;

use crate::crypto::{Encoding, Primitive};
use crate::scheme::delivery::{Retries, Success};
use crate::scheme::spec::{Handshake, HeaderSet, Id, Quirk, Signed, Spec, Timestamp, TimestampSource, Version};
use crate::scheme::{CustomScheme, Location, TimestampFormat};
use crate::secret::KeyFormat;

/// A hex HMAC-SHA256 of `template`. The table supplies the name.
pub(super) fn signs(template: &str, header: &str) -> CustomScheme {
    CustomScheme::new("built-in", header, template)
}

pub(super) fn body(header: &str) -> CustomScheme {
    signs("{body}", header)
}

/// A list in one header, such as `t=<time>,v1=<hex>`.
pub(super) fn timed_list(header: &str, prefix: &str) -> CustomScheme {
    signs("{timestamp}.{body}", header).separator(',').prefix(prefix).timestamp(Location::entry("t"))
}

/// Standard Webhooks `v1`, in the headers `<family>-id`, `-timestamp` and `-signature`.
pub(super) fn standard(family: &str, key_formats: &[KeyFormat]) -> Spec {
    let spec = signs("{id}.{timestamp}.{body}", &format!("{family}-signature"))
        .separator(' ')
        .prefix("v1,")
        .encoding(Encoding::Base64)
        .timestamp(Location::header(format!("{family}-timestamp")))
        .id(Location::header(format!("{family}-id")))
        .spec();
    Spec { key_formats: key_formats.to_vec(), ..spec }
}

/// The secret itself, in `header`.
pub(super) fn token(header: &str) -> Spec {
    body(header).spec().signed(Signed::Nothing).primitive(Primitive::Token)
}

/// An HMAC-SHA256 that is sent in the body.
pub(super) fn in_body(signed: Signed, encoding: Encoding, key_format: KeyFormat) -> Spec {
    let spec = body("unused").encoding(encoding).key_format(key_format).spec();
    Spec { header_sets: Vec::new(), signed, ..spec }
}

impl CustomScheme {
    pub(super) fn spec(self) -> Spec {
        self.0.compile().expect("tests build every entry of the table")
    }
}

impl Spec {
    pub(super) fn signed(self, signed: Signed) -> Self {
        Self { signed, ..self }
    }

    pub(super) fn id(self, id: Id) -> Self {
        Self { id, ..self }
    }

    pub(super) fn retries(mut self, retries: Retries) -> Self {
        self.delivery.retries = retries;
        self
    }

    pub(super) fn retries_for(self, seconds: u64) -> Self {
        self.retries(Retries::For(Duration::from_secs(seconds)))
    }

    pub(super) fn waits(mut self, seconds: u64) -> Self {
        self.delivery.patience = Some(Duration::from_secs(seconds));
        self
    }

    pub(super) fn largest_body(mut self, bytes: usize) -> Self {
        self.delivery.largest_body = Some(bytes);
        self
    }

    pub(super) fn success(mut self, success: Success) -> Self {
        self.delivery.success = success;
        self
    }

    pub(super) fn handshake(self, handshake: Handshake) -> Self {
        Self { handshake: Some(handshake), ..self }
    }

    pub(super) fn quirk(mut self, quirk: Quirk) -> Self {
        self.quirks.push(quirk);
        self
    }

    pub(super) fn window(self, seconds: u64) -> Self {
        let window = Duration::from_secs(seconds);
        Self { timestamp: self.timestamp.map(|timestamp| Timestamp { window, ..timestamp }), ..self }
    }

    /// Seconds that stand beside the signature, with no delimiter after them.
    pub(super) fn embedded_timestamp(self, window_seconds: u64) -> Self {
        let format = TimestampFormat::Seconds;
        let window = Duration::from_secs(window_seconds);
        let timestamp = Timestamp { source: TimestampSource::Embedded, format, window, width: format.width() };
        Self { timestamp: Some(timestamp), ..self }
    }

    pub(super) fn primitive(mut self, primitive: Primitive) -> Self {
        self.versions[0].primitive = primitive;
        self
    }

    pub(super) fn or_version(mut self, primitive: Primitive, prefix: &str) -> Self {
        self.versions.push(Version { primitive, prefix: prefix.to_owned() });
        self
    }

    /// The Standard Webhooks headers of another family, read when the usual ones are absent.
    pub(super) fn or_family(mut self, family: &str) -> Self {
        self.header_sets.append(&mut standard(family, &[]).header_sets);
        self
    }

    /// A signature header that is read instead of the usual one when it is present.
    pub(super) fn preferring(mut self, header: &str) -> Self {
        self.header_sets.insert(0, HeaderSet { signatures: vec![name(header)], timestamp: None, id: None });
        self.usual_set += 1;
        self
    }

    /// More signature headers, which add to the usual one's list.
    pub(super) fn and_headers(mut self, headers: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.header_sets[0].signatures.extend(headers.into_iter().map(name));
        self
    }

    pub(super) fn unsigned_id(mut self, header: &str) -> Self {
        self.unsigned_id_headers.push(name(header));
        self
    }
}

fn name(header: impl AsRef<str>) -> HeaderName {
    header.as_ref().parse().expect("tests build every entry of the table")
}
