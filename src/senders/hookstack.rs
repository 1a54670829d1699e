//! HookStack signs compact JSON, and may send it with whitespace.

use http::HeaderValue;

use crate::parse::Encoding;
use crate::scheme::Location;
use crate::scheme::definition::{Format, SchemeDefinition, TimestampFormat, Unsignable, UnsignedRequest};
use crate::scheme::formats::verify_or_compacted;
use crate::scheme::shorthand::{seconds, signs};

sender! {
    /// HookStack. It signs compact JSON: if whitespace was added, the handler gets the bytes that were
    /// signed. It waits 7 seconds for an answer.
    pub fn hookstack() = "hookstack";
}

fn define() -> SchemeDefinition {
    signs("{timestamp}:{header:x-hookstack-version}:{body}", "x-hookstack-signature")
        .encoding(Encoding::Base64)
        .timestamp(Location::header("x-hookstack-timestamp"))
        .timestamp_format(TimestampFormat::SecondsOrMillis)
        .id(Location::header("x-hookstack-requestid"))
        .retries(true)
        .patience(seconds(7))
        .into_definition()
        .wrap_format(verify_or_compacted, sign)
}

fn sign(format: &dyn Format, unsigned: &mut UnsignedRequest<'_>) -> Result<(), Unsignable> {
    unsigned.parts.headers.entry("x-hookstack-version").or_insert(HeaderValue::from_static("v1.0"));
    format.sign(unsigned)
}
