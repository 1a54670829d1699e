//! Shopify has a newer name for its signature header, which is read first.

use http::HeaderName;

use super::words::{body, hours, seconds};
use crate::crypto::Encoding;
use crate::scheme::Location;
use crate::spec::delivery::Success;
use crate::spec::{RefusalStyle, Spec};

pub(super) fn spec() -> Spec {
    let mut spec = body("x-shopify-hmac-sha256")
        .encoding(Encoding::Base64)
        .id(Location::header("x-shopify-webhook-id"))
        .or_id(Location::header("shopify-webhook-id"))
        .refusals(RefusalStyle::Unauthorized)
        .retry_period(hours(4))
        .patience(seconds(5))
        .success(Success::Any2xx)
        .issues_secret()
        .into_spec();
    spec.headers.prefer(HeaderName::from_static("shopify-hmac-sha256"));
    spec
}
