//! Vonage's digest is of compact JSON: the body's, or for a GET the query's as an object.

use http::Method;
use serde_json::json;

use super::words::{days, hours, jwt};
use crate::formats::verify_or_compacted;
use crate::parse::form;
use crate::rejection::Rejection;
use crate::scheme::Location;
use crate::spec::{
    Coverage, Draft, Evidence, Format, Inbound, OnGet, SignatureHeaders, Spec, Stated, Unsignable, uncovered,
};

pub(super) fn spec() -> Spec {
    jwt("authorization", "payload_hash")
        .prefix("Bearer ")
        .issuer("Vonage")
        .timestamp(Location::claim("iat"))
        .window(hours(25))
        .retry_period(days(1))
        .into_spec()
        .wrap_format(OverJson)
}

struct OverJson(Box<dyn Format>);

impl Format for OverJson {
    fn coverage(&self) -> Coverage {
        Coverage { on_get: OnGet::Query, ..self.0.coverage() }
    }

    #[cfg(test)]
    fn summary(&self) -> String {
        self.0.summary()
    }

    fn preview(&self, headers: &SignatureHeaders<'_>) -> Result<Option<Stated>, Rejection> {
        self.0.preview(headers)
    }

    fn verify(&self, request: &Inbound<'_>) -> Result<Evidence, Rejection> {
        if !request.is_get() {
            return verify_or_compacted(&*self.0, request);
        }
        self.0.verify(&Inbound { body: query_as_json(request.query())?.as_bytes(), ..*request })
    }

    fn sign(&self, draft: &mut Draft<'_>) -> Result<(), Unsignable> {
        if draft.parts.method != Method::GET {
            return self.0.sign(draft);
        }
        let query = query_as_json(draft.parts.uri.query().unwrap_or_default().as_bytes())?;
        let body = std::mem::replace(&mut draft.body, query.into());
        self.0.sign(draft)?;
        draft.body = body;
        Ok(())
    }
}

/// In the order received.
fn query_as_json(query: &[u8]) -> Result<String, Rejection> {
    let string = |text: form::Encoded<'_>| str::from_utf8(&text.decode()).ok().map(|text| json!(text));
    let members = form::fields(query)?.map(|(name, value)| Some(format!("{}:{}", string(name)?, string(value)?)));
    let members: Vec<_> = members.collect::<Option<_>>().ok_or_else(|| uncovered("the query is not UTF-8"))?;
    Ok(format!("{{{}}}", members.join(",")))
}
