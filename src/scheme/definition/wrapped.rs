//! A sender's own steps around the format that it builds on.

use http::HeaderName;
use http::request::Parts;

use super::{
    Coverage, Format, ReceivedRequest, SchemeDefinition, SignatureCheck, SignatureHeaders, SignedFacts, Unsignable,
    UnsignedRequest,
};
use crate::error::Rejection;

type Verify = fn(&dyn Format, &ReceivedRequest<'_>) -> Result<SignatureCheck, Rejection>;
type Sign = fn(&dyn Format, &mut UnsignedRequest<'_>) -> Result<(), Unsignable>;

struct Wrapped {
    inner: Box<dyn Format>,
    coverage: Coverage,
    verify: Verify,
    sign: Sign,
}

impl SchemeDefinition {
    /// Each step is given the format so far. What the definition covers stays as it is.
    pub(crate) fn wrap_format(self, verify: Verify, sign: Sign) -> Self {
        Self { format: Box::new(Wrapped { inner: self.format, coverage: self.coverage, verify, sign }), ..self }
    }
}

impl Format for Wrapped {
    fn coverage(&self) -> Coverage {
        self.coverage
    }

    #[cfg(test)]
    fn summary(&self) -> String {
        self.inner.summary()
    }

    fn signs_header(&self, parts: &Parts, name: &HeaderName) -> bool {
        self.inner.signs_header(parts, name)
    }

    fn check_headers(&self, parts: &Parts, headers: &SignatureHeaders<'_>) -> Result<(), Rejection> {
        self.inner.check_headers(parts, headers)
    }

    fn preview(&self, headers: &SignatureHeaders<'_>) -> Result<Option<SignedFacts>, Rejection> {
        self.inner.preview(headers)
    }

    fn verify(&self, request: &ReceivedRequest<'_>) -> Result<SignatureCheck, Rejection> {
        (self.verify)(&*self.inner, request)
    }

    fn sign(&self, unsigned: &mut UnsignedRequest<'_>) -> Result<(), Unsignable> {
        (self.sign)(&*self.inner, unsigned)
    }
}
