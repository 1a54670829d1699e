//! Shopify has a newer name for its signature header, which is read first.

use http::HeaderName;

use crate::parse::Encoding;
use crate::scheme::Location;
use crate::scheme::definition::delivery::Success;
use crate::scheme::definition::{RefusalStyle, SchemeDefinition};
use crate::scheme::shorthand::{body, hours, in_header, seconds};

sender! {
    /// Shopify, with the app's client secret.
    pub fn shopify() = "shopify";
}

fn define() -> SchemeDefinition {
    let mut definition = body("x-shopify-hmac-sha256")
        .encoding(Encoding::Base64)
        .id(Location::header("x-shopify-webhook-id"))
        .or_id(Location::header("shopify-webhook-id"))
        .refusals(RefusalStyle::Unauthorized)
        .retry_period(hours(4))
        .patience(seconds(5))
        .success(Success::Any2xx)
        .issues_secret()
        .type_in(in_header("x-shopify-topic"))
        .type_joining(in_header("shopify-topic"), in_header("shopify-action"))
        .into_definition();
    definition.headers.prefer(HeaderName::from_static("shopify-hmac-sha256"));
    definition
}
