use std::borrow::Cow;

use http::HeaderMap;

use super::VerifiedWebhook;
use crate::parse::json::Json;
use crate::scheme::definition::{IdSource, Identity};

impl VerifiedWebhook {
    pub(crate) fn identity<'a>(&'a self, headers: &'a HeaderMap) -> Option<Identity<'a>> {
        let (definition, body) = (self.scheme().definition(), self.body());
        let special = definition.identify.and_then(|identify| identify(headers, body));
        special.or_else(|| Some(self.usual_identity()?.without(definition.delivery.envelope, body)))
    }

    fn usual_identity(&self) -> Option<Identity<'_>> {
        let identity = match &self.scheme().definition().id {
            IdSource::Batch { array, member } => batch(self.body(), array, member).map(if self.covers_body() {
                Identity::Batch
            } else {
                Identity::UnsignedBatch
            }),
            IdSource::UnconfirmedJson(_) => self.signed_id_bytes().map(Identity::Unconfirmed),
            _ => self.signed_id_bytes().map(|id| Identity::Signed(id.into())),
        };
        identity.or_else(|| self.unsigned_id_bytes().map(|id| Identity::Unsigned(id.into())))
    }
}

/// Nothing unless every member has an id: a partial identity could merge different batches.
fn batch<'a>(body: &'a [u8], array: &str, member: &str) -> Option<Vec<Cow<'a, str>>> {
    let elements = Json::trusted(body).at(array).ok()??.elements()?;
    let ids: Option<Vec<_>> = elements.map(|element| element.scalar_at(member).filter(|id| !id.is_empty())).collect();
    ids.filter(|ids| !ids.is_empty())
}
