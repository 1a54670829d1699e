use crate::error::Rejection;
use crate::parse::json;
use crate::scheme::definition::{Format, ReceivedRequest, SignatureCheck};

/// For a sender that signs compact JSON, and may send it with whitespace. The handler gets what was signed.
pub(crate) fn verify_or_compacted(
    format: &dyn Format,
    request: &ReceivedRequest<'_>,
) -> Result<SignatureCheck, Rejection> {
    let check = format.verify(request)?;
    if check.found.is_some() {
        return Ok(check);
    }
    let compact = json::compact(request.body);
    if compact.len() == request.body.len() {
        return Ok(check);
    }
    let mut check = format.verify(&ReceivedRequest { body: &compact, ..*request })?;
    check.stated.get_or_insert_default().body = Some(compact.into());
    Ok(check)
}
