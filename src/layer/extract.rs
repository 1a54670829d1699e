use axum::extract::FromRequestParts;
use http::request::Parts;

use crate::rejection::{Rejection, RejectionKind};
use crate::verify::VerifiedWebhook;

impl<S: Sync> FromRequestParts<S> for VerifiedWebhook {
    type Rejection = Rejection;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Rejection> {
        parts.extensions.get().cloned().ok_or_else(|| {
            let rejection = Rejection::new(
                RejectionKind::MissingLayer,
                "a handler extracts `VerifiedWebhook` on a route without `WebhookLayer`; add it with `route_layer`",
            );
            tracing::error!(reason = rejection.kind().code(), "{rejection}");
            rejection
        })
    }
}
