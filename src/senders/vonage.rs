//! Vonage's digest is of compact JSON: the body's, or for a GET the query's as an object.

use http::Method;
use serde_json::json;

use crate::error::Rejection;
use crate::parse::form;
use crate::scheme::Location;
use crate::scheme::definition::{Draft, Evidence, Format, Inbound, OnGet, Spec, Unsignable, uncovered};
use crate::scheme::formats::verify_or_compacted;
use crate::scheme::shorthand::{days, hours, jwt};

sender! {
    /// Vonage's Messages and Voice APIs, with the signature secret.
    pub fn vonage() = "vonage";
}

fn define() -> Spec {
    let mut spec = jwt("authorization", "payload_hash")
        .prefix("Bearer ")
        .issuer("Vonage")
        .timestamp(Location::claim("iat"))
        .window(hours(25))
        .retry_period(days(1))
        .into_spec();
    spec.coverage.on_get = OnGet::Query;
    spec.wrap_format(verify, sign)
}

fn verify(format: &dyn Format, request: &Inbound<'_>) -> Result<Evidence, Rejection> {
    if !request.is_get() {
        return verify_or_compacted(format, request);
    }
    format.verify(&Inbound { body: query_as_json(form::query(request.parts))?.as_bytes(), ..*request })
}

fn sign(format: &dyn Format, draft: &mut Draft<'_>) -> Result<(), Unsignable> {
    if draft.parts.method != Method::GET {
        return format.sign(draft);
    }
    let query = query_as_json(form::query(&draft.parts))?;
    let body = std::mem::replace(&mut draft.body, query.into());
    format.sign(draft)?;
    draft.body = body;
    Ok(())
}

/// In the order received.
fn query_as_json(query: &[u8]) -> Result<String, Rejection> {
    let string = |text: form::Encoded<'_>| str::from_utf8(&text.decode()).ok().map(|text| json!(text));
    let members = form::fields(query)?.map(|(name, value)| Some(format!("{}:{}", string(name)?, string(value)?)));
    let members: Vec<_> = members.collect::<Option<_>>().ok_or_else(|| uncovered("the query is not UTF-8"))?;
    Ok(format!("{{{}}}", members.join(",")))
}
