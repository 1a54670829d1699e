use std::borrow::Cow;

use super::VerifiedWebhook;
use crate::content::adyen;
use crate::parse::json::Json;
use crate::scheme::spec::Id;

/// What makes two deliveries the same one.
pub(crate) enum Identity<'a> {
    /// An id that is signed, and unique to the event.
    Signed(&'a [u8]),
    /// A signed id that separate events might share, so the body counts too.
    Unconfirmed(&'a [u8]),
    /// An id that a replay could change, so the content counts too.
    Unsigned(&'a [u8]),
    /// Something signed from each member of a batch.
    Batch(Vec<Cow<'a, str>>),
    /// The user's own.
    Custom(String),
    /// One that an earlier release used, and the values that now tell its deliveries apart.
    Refined { former: Box<Identity<'a>>, by: Vec<Cow<'a, str>> },
}

impl<'a> Identity<'a> {
    pub(crate) fn former(&self) -> Option<&Self> {
        match self {
            Self::Refined { former, .. } => Some(former),
            _ => None,
        }
    }

    pub(crate) fn refined_by(self, values: Vec<Cow<'a, str>>) -> Self {
        Self::Refined { former: Box::new(self), by: values }
    }
}

impl VerifiedWebhook {
    pub(crate) fn identity(&self) -> Option<Identity<'_>> {
        let signed = match self.scheme().spec().id {
            Id::None | Id::Sent | Id::Json(_) => self.signed_id_bytes().map(Identity::Signed),
            Id::UnconfirmedJson(_) => self.signed_id_bytes().map(Identity::Unconfirmed),
            Id::Batch { array, member } => batch(self.body(), array, member).map(Identity::Batch),
            Id::SlackEvent => self.signed_id_bytes().map(Identity::Signed).map(|event| {
                // One message that mentions two apps reaches both under one id.
                let member = |name| Json::trusted(self.body()).scalar_at(name);
                match member("api_app_id") {
                    Some(app) => event.refined_by(vec![app, member("team_id").unwrap_or_default()]),
                    None => event,
                }
            }),
            Id::AdyenItems => {
                let items: Vec<_> = adyen::items(self.body()).and_then(Iterator::collect).ok()?;
                let statuses: Vec<_> = items.iter().map(adyen::Item::dispute_status).collect();
                let batch = Identity::Batch(items.into_iter().map(|item| item.content.into()).collect());
                if statuses.iter().all(Option::is_none) {
                    return Some(batch);
                }
                Some(batch.refined_by(statuses.into_iter().map(|status| status.unwrap_or_default().into()).collect()))
            }
        };
        signed.or_else(|| self.unsigned_id_bytes().map(Identity::Unsigned))
    }
}

/// Nothing unless every member has an id: a partial identity could merge different batches.
fn batch<'a>(body: &'a [u8], array: &str, member: &str) -> Option<Vec<Cow<'a, str>>> {
    let elements = Json::trusted(body).at(array).ok()??.elements()?;
    let ids: Option<Vec<_>> = elements.map(|element| element.scalar_at(member).filter(|id| !id.is_empty())).collect();
    ids.filter(|ids| !ids.is_empty())
}
