//! A sender's own steps around the format that it builds on.

use http::request::Parts;

use super::{Coverage, Draft, Evidence, Format, Inbound, SignatureHeaders, Spec, Stated, Unsignable};
use crate::error::Rejection;

type Verify = fn(&dyn Format, &Inbound<'_>) -> Result<Evidence, Rejection>;
type Sign = fn(&dyn Format, &mut Draft<'_>) -> Result<(), Unsignable>;

struct Wrapped {
    inner: Box<dyn Format>,
    coverage: Coverage,
    verify: Verify,
    sign: Sign,
}

impl Spec {
    /// Each step is given the format so far. What the spec covers stays as it is.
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

    fn check_headers(&self, parts: &Parts, headers: &SignatureHeaders<'_>) -> Result<(), Rejection> {
        self.inner.check_headers(parts, headers)
    }

    fn preview(&self, headers: &SignatureHeaders<'_>) -> Result<Option<Stated>, Rejection> {
        self.inner.preview(headers)
    }

    fn verify(&self, request: &Inbound<'_>) -> Result<Evidence, Rejection> {
        (self.verify)(&*self.inner, request)
    }

    fn sign(&self, draft: &mut Draft<'_>) -> Result<(), Unsignable> {
        (self.sign)(&*self.inner, draft)
    }
}
