//! The least event that a sender could send.

use axum::BoxError;
use bytes::Bytes;
use http::header::CONTENT_TYPE;
use http::{Request, Uri};
use serde_json::{Value, json};

use crate::parse::json;
use crate::scheme::definition::TypePart::MemberBeside;
use crate::scheme::definition::{IdSource, SchemeDefinition, set_member};
use crate::unique;
use crate::verify::Signer;

/// Each sample holds this word once, in a place that is signed if any of the body is.
pub(super) const NOTE: &str = "genuine";
const DEFAULT_TYPE: &str = "test";

pub(super) fn new_id() -> String {
    format!("msg_{:032x}", unique::next())
}

pub(super) fn request(definition: &SchemeDefinition, url: Uri, id: &str) -> Result<Request<Bytes>, BoxError> {
    let body = match definition.sample_event {
        Some(text) => text.replace("{note}", NOTE).replace("{id}", id),
        None => event(&definition.id, id).map_err(|error| error.to_string())?.to_string(),
    };
    let is_form = !json::is_container(body.as_bytes());
    let content_type = if is_form { "application/x-www-form-urlencoded" } else { "application/json" };
    Ok(Request::post(url).header(CONTENT_TYPE, content_type).body(body.into())?)
}

/// `signer` with a type, if the scheme has a place for one.
pub(super) fn with_type(signer: Signer, definition: &SchemeDefinition, event_type: Option<&str>) -> Signer {
    // SNS knows only types of its own, and its format writes the usual one. Telegram's sample has one already.
    let has_one = definition.signs_type || definition.event_type.parts().any(|part| matches!(part, MemberBeside(_)));
    let has_place = !definition.event_type.0.is_empty() && !has_one;
    event_type.or(has_place.then_some(DEFAULT_TYPE)).into_iter().fold(signer, Signer::event_type)
}

fn event(source: &IdSource, id: &str) -> Result<Value, Box<dyn std::error::Error>> {
    let mut root = json!({ "note": NOTE });
    match source {
        IdSource::None | IdSource::SignedField => {}
        IdSource::Json(path) | IdSource::UnconfirmedJson(path) => set_member(&mut root, path, id.into())?,
        IdSource::Batch { array, member } => {
            set_member(&mut root, member, id.into())?;
            let batch = json!([root]);
            if array.is_empty() {
                return Ok(batch);
            }
            root = json!({});
            set_member(&mut root, array, batch)?;
        }
    }
    Ok(root)
}
