//! Shorthand for the descriptions of the built-in schemes. The table supplies their names.

use std::time::Duration;

use crate::crypto::Encoding;
use crate::scheme::{CustomScheme, Location};
use crate::spec::Spec;

const NAME: &str = "built-in";

/// A hex HMAC-SHA256 of `template`.
pub(super) fn signs(template: &str, header: &str) -> CustomScheme {
    CustomScheme::new(NAME, header, template)
}

/// A hex HMAC-SHA256 of the body.
pub(super) fn body(header: &str) -> CustomScheme {
    signs("{body}", header)
}

/// A list in one header, such as `t=<time>,v1=<hex>`.
pub(super) fn timed_list(header: &str, prefix: &str) -> CustomScheme {
    signs("{timestamp}.{body}", header).separator(',').prefix(prefix).timestamp(Location::entry("t"))
}

/// Standard Webhooks `v1`, in headers whose names have one of these starts. The key is text.
pub(super) fn standard(families: &[&str]) -> CustomScheme {
    signs("{id}.{timestamp}.{body}", &format!("{}signature", families[0]))
        .separator(' ')
        .prefix("v1,")
        .encoding(Encoding::Base64)
        .timestamp(Location::header(format!("{}timestamp", families[0])))
        .id(Location::header(format!("{}id", families[0])))
        .header_families(families.iter().copied())
}

/// The secret itself, in `header`.
pub(super) fn token(header: &str) -> CustomScheme {
    CustomScheme::token(NAME, header).unsigned_body(true)
}

pub(super) fn basic() -> CustomScheme {
    CustomScheme::basic(NAME).unsigned_body(true)
}

/// An HS256 token, with the hex digest of the body.
pub(super) fn jwt(header: &str, digest_claim: &str) -> CustomScheme {
    CustomScheme::jwt(NAME, header, digest_claim)
}

/// The start of a description that ends in `with_format`.
pub(super) fn own_format() -> CustomScheme {
    CustomScheme::named(NAME)
}

pub(super) fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}

pub(super) fn minutes(count: u64) -> Duration {
    seconds(count * 60)
}

pub(super) fn hours(count: u64) -> Duration {
    minutes(count * 60)
}

pub(super) fn days(count: u64) -> Duration {
    hours(count * 24)
}

/// A row is a description, or the spec from a sender's own file.
pub(super) trait Row {
    fn spec(self) -> Spec;
}

impl Row for CustomScheme {
    fn spec(self) -> Spec {
        self.into_spec()
    }
}

impl Row for Spec {
    fn spec(self) -> Spec {
        self
    }
}
