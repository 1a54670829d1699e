//! HookStack signs compact JSON, and may send it with whitespace.

use http::HeaderValue;
use http::request::Parts;

use super::words::{seconds, signs};
use crate::crypto::Encoding;
use crate::formats::verify_or_compacted;
use crate::rejection::Rejection;
use crate::scheme::Location;
use crate::spec::{Coverage, Draft, Evidence, Format, Inbound, SignatureHeaders, Spec, TimestampFormat, Unsignable};

pub(super) fn spec() -> Spec {
    signs("{timestamp}:{header:x-hookstack-version}:{body}", "x-hookstack-signature")
        .encoding(Encoding::Base64)
        .timestamp(Location::header("x-hookstack-timestamp"))
        .timestamp_format(TimestampFormat::SecondsOrMillis)
        .id(Location::header("x-hookstack-requestid"))
        .retries(true)
        .patience(seconds(7))
        .into_spec()
        .wrap_format(Compacted)
}

struct Compacted(Box<dyn Format>);

impl Format for Compacted {
    fn coverage(&self) -> Coverage {
        self.0.coverage()
    }

    #[cfg(test)]
    fn summary(&self) -> String {
        self.0.summary()
    }

    fn check_headers(&self, parts: &Parts, headers: &SignatureHeaders<'_>) -> Result<(), Rejection> {
        self.0.check_headers(parts, headers)
    }

    fn verify(&self, request: &Inbound<'_>) -> Result<Evidence, Rejection> {
        verify_or_compacted(&*self.0, request)
    }

    fn sign(&self, draft: &mut Draft<'_>) -> Result<(), Unsignable> {
        draft.parts.headers.entry("x-hookstack-version").or_insert(HeaderValue::from_static("v1.0"));
        self.0.sign(draft)
    }
}
