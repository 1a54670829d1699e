use axum::extract::FromRequestParts;
use http::Extensions;
use http::request::Parts;

use crate::dedup::Receipt;
use crate::error::{Rejection, RejectionKind};
use crate::verify::VerifiedWebhook;

impl<S: Sync> FromRequestParts<S> for VerifiedWebhook {
    type Rejection = Rejection;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Rejection> {
        let mistake =
            "a handler extracts `VerifiedWebhook` on a route without `WebhookLayer`; add it with `route_layer`";
        extension(&parts.extensions, mistake).cloned()
    }
}

impl<S: Sync> FromRequestParts<S> for Receipt {
    type Rejection = Rejection;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Rejection> {
        let mistake = "a handler extracts `Receipt` on a route without dedup; add it with `WebhookLayer::dedup`";
        extension(&parts.extensions, mistake).cloned()
    }
}

pub(crate) fn extension<'a, T: Send + Sync + 'static>(
    extensions: &'a Extensions,
    mistake: &'static str,
) -> Result<&'a T, Rejection> {
    extensions.get().ok_or_else(|| {
        let rejection = Rejection::new(RejectionKind::MissingLayer, mistake);
        tracing::error!(reason = rejection.kind().code(), "{rejection}");
        rejection
    })
}
