//! HookStack signs compact JSON, and may send it with whitespace.

use http::HeaderValue;

use super::words::{seconds, signs};
use crate::crypto::Encoding;
use crate::formats::verify_or_compacted;
use crate::scheme::Location;
use crate::spec::{Draft, Format, Spec, TimestampFormat, Unsignable};

pub(super) fn spec() -> Spec {
    signs("{timestamp}:{header:x-hookstack-version}:{body}", "x-hookstack-signature")
        .encoding(Encoding::Base64)
        .timestamp(Location::header("x-hookstack-timestamp"))
        .timestamp_format(TimestampFormat::SecondsOrMillis)
        .id(Location::header("x-hookstack-requestid"))
        .retries(true)
        .patience(seconds(7))
        .into_spec()
        .wrap_format(verify_or_compacted, sign)
}

fn sign(format: &dyn Format, draft: &mut Draft<'_>) -> Result<(), Unsignable> {
    draft.parts.headers.entry("x-hookstack-version").or_insert(HeaderValue::from_static("v1.0"));
    format.sign(draft)
}
