//! A template whose signature comes in the query.

use http::HeaderName;
use http::request::Parts;

use super::Template;
use crate::error::{Rejection, RejectionKind};
use crate::parse::form;
use crate::scheme::definition::{
    Coverage, Format, OnGet, ReceivedRequest, SignatureCheck, SignatureHeaders, Unsignable, UnsignedRequest,
};

pub(crate) struct InQuery {
    pub(crate) parameter: String,
    pub(crate) template: Template,
}

impl InQuery {
    fn signature(&self, parts: &Parts) -> Result<Vec<u8>, Rejection> {
        let value = form::field(form::query(parts), &self.parameter)?.filter(|value| !value.is_empty());
        let missing = || Rejection::new(RejectionKind::MissingHeader, format!("the query has no `{}`", self.parameter));
        // A sender may leave the `+` of base64 unescaped.
        Ok(value.ok_or_else(missing)?.iter().map(|&byte| if byte == b' ' { b'+' } else { byte }).collect())
    }
}

impl Format for InQuery {
    fn coverage(&self) -> Coverage {
        Coverage { on_get: OnGet::Refused, ..self.template.coverage() }
    }

    #[cfg(test)]
    fn summary(&self) -> String {
        self.template.summary()
    }

    fn signs_header(&self, parts: &Parts, name: &HeaderName) -> bool {
        self.template.signs_header(parts, name)
    }

    fn check_headers(&self, parts: &Parts, headers: &SignatureHeaders<'_>) -> Result<(), Rejection> {
        self.signature(parts).and_then(|_| self.template.check_headers(parts, headers))
    }

    fn verify(&self, request: &ReceivedRequest<'_>) -> Result<SignatureCheck, Rejection> {
        let signature = self.signature(request.parts)?;
        self.template.verify(&ReceivedRequest { headers: &request.headers.with_signature(&signature), ..*request })
    }

    fn sign(&self, unsigned: &mut UnsignedRequest<'_>) -> Result<(), Unsignable> {
        let signature = unsigned.keys[0].kind.prefix.clone() + &self.template.signature(unsigned)?;
        unsigned.remove_from_query(&self.parameter)?;
        unsigned.add_to_query(&self.parameter, &signature)
    }
}
