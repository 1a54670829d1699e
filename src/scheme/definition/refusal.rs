use http::StatusCode;
use serde::Deserialize;

use super::SchemeDefinition;
use crate::error::Rejection;

/// How a [`CustomScheme`](crate::CustomScheme)'s sender needs refusals to look.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum RefusalStyle {
    /// 400 for a missing signature and 401 for a wrong one, with a JSON body.
    #[default]
    Usual,
    /// 400 for both, for a sender that switches a webhook off after a 401.
    BadRequest,
    /// 401 for both, for a sender that probes the endpoint.
    Unauthorized,
    /// 401 for both, and no refusal has a body.
    BareUnauthorized,
}

impl RefusalStyle {
    pub(super) fn is_401_if_unsigned(self) -> bool {
        matches!(self, Self::Unauthorized | Self::BareUnauthorized)
    }
}

impl SchemeDefinition {
    /// Puts a rejection in the form that this sender needs.
    pub(crate) fn style_refusal(&self, rejection: Rejection) -> Rejection {
        let is_401 = rejection.status() == StatusCode::UNAUTHORIZED;
        match self.refusals {
            RefusalStyle::BadRequest if is_401 => rejection.with_status(StatusCode::BAD_REQUEST),
            RefusalStyle::BareUnauthorized => rejection.without_body(),
            _ => rejection,
        }
    }
}
