//! Sumsub names one of three HMACs in a header.

use http::HeaderName;
use http::request::Parts;

use super::words::{body, days, seconds};
use crate::crypto::Primitive;
use crate::parse::header;
use crate::rejection::{Rejection, RejectionKind};
use crate::spec::{Coverage, Draft, Evidence, Format, Inbound, SignatureHeaders, Spec, Unsignable};

static ALGORITHM: HeaderName = HeaderName::from_static("x-payload-digest-alg");

pub(super) fn spec() -> Spec {
    let mut spec = body("x-payload-digest").retry_period(days(1)).patience(seconds(5)).into_spec().wrap_format(Named);
    spec.keys.add_primitives(&[Primitive::HmacSha512, Primitive::HmacSha1]);
    spec
}

struct Named(Box<dyn Format>);

impl Format for Named {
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
        self.0.verify(&Inbound { keys: request.keys.only(primitive(request.parts)?), ..*request })
    }

    fn sign(&self, draft: &mut Draft<'_>) -> Result<(), Unsignable> {
        draft.use_primitive(primitive(&draft.parts)?)?;
        self.0.sign(draft)
    }
}

fn primitive(parts: &Parts) -> Result<Primitive, Rejection> {
    match header::optional(&parts.headers, &ALGORITHM)? {
        b"" | b"HMAC_SHA256_HEX" => Ok(Primitive::HmacSha256),
        b"HMAC_SHA512_HEX" => Ok(Primitive::HmacSha512),
        b"HMAC_SHA1_HEX" => Ok(Primitive::HmacSha1),
        _ => Err(Rejection::new(
            RejectionKind::InvalidSignature,
            format!("the {ALGORITHM} header names an unknown algorithm"),
        )),
    }
}
