use crate::error::Rejection;
use crate::parse::json;
use crate::scheme::definition::{Evidence, Format, Inbound};

/// For a sender that signs compact JSON, and may send it with whitespace. The handler gets what was signed.
pub(crate) fn verify_or_compacted(format: &dyn Format, request: &Inbound<'_>) -> Result<Evidence, Rejection> {
    let evidence = format.verify(request)?;
    if evidence.found.is_some() {
        return Ok(evidence);
    }
    let compact = json::compact(request.body);
    if compact.len() == request.body.len() {
        return Ok(evidence);
    }
    let mut evidence = format.verify(&Inbound { body: &compact, ..*request })?;
    evidence.stated.get_or_insert_default().body = Some(compact.into());
    Ok(evidence)
}
