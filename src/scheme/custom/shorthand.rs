//! Shorthand for the descriptions of the built-in schemes. `sender!` supplies their names.

use std::time::Duration;

use http::HeaderName;

use crate::parse::Encoding;
use crate::scheme::definition::TypePart;
use crate::scheme::{CustomScheme, Location};

const NAME: &str = "built-in";

/// A hex HMAC-SHA256 of `template`.
pub(crate) fn signs(template: &str, header: &str) -> CustomScheme {
    CustomScheme::new(NAME, header, template)
}

/// A hex HMAC-SHA256 of the body.
pub(crate) fn body(header: &str) -> CustomScheme {
    signs("{body}", header)
}

/// A list in one header, such as `t=<time>,v1=<hex>`.
pub(crate) fn timed_list(header: &str, prefix: &str) -> CustomScheme {
    signs("{timestamp}.{body}", header).separator(',').prefix(prefix).timestamp(Location::entry("t"))
}

/// Standard Webhooks `v1`, in headers whose names have one of these starts. The key is text.
pub(crate) fn standard(families: &[&str]) -> CustomScheme {
    signs("{id}.{timestamp}.{body}", &format!("{}signature", families[0]))
        .separator(' ')
        .prefix("v1,")
        .encoding(Encoding::Base64)
        .timestamp(Location::header(format!("{}timestamp", families[0])))
        .id(Location::header(format!("{}id", families[0])))
        .header_families(families.iter().copied())
}

/// The secret itself, in `header`.
pub(crate) fn token(header: &str) -> CustomScheme {
    CustomScheme::token(NAME, header).unsigned_body(true)
}

pub(crate) fn basic() -> CustomScheme {
    CustomScheme::basic(NAME).unsigned_body(true)
}

/// An HS256 token, with the hex digest of the body.
pub(crate) fn jwt(header: &str, digest_claim: &str) -> CustomScheme {
    CustomScheme::jwt(NAME, header, digest_claim)
}

/// A hex HMAC-SHA256 of the body, in the query.
pub(crate) fn body_in_query(parameter: &str) -> CustomScheme {
    CustomScheme::in_query(NAME, parameter, "{body}")
}

pub(crate) fn body_jwt() -> CustomScheme {
    CustomScheme::body_jwt(NAME)
}

/// The start of a description that ends in `with_format`.
pub(crate) fn own_format() -> CustomScheme {
    CustomScheme::named(NAME)
}

pub(crate) fn in_header(name: &'static str) -> TypePart {
    TypePart::Header(HeaderName::from_static(name))
}

pub(crate) fn in_json(path: &str) -> TypePart {
    TypePart::Json(path.into())
}

pub(crate) fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}

pub(crate) fn minutes(count: u64) -> Duration {
    seconds(count * 60)
}

pub(crate) fn hours(count: u64) -> Duration {
    minutes(count * 60)
}

pub(crate) fn days(count: u64) -> Duration {
    hours(count * 24)
}
