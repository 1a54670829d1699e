//! Sentry signs its calls to an app's own URLs under a second header. On a GET that covers nothing.

use crate::scheme::Location;
use crate::scheme::definition::delivery::Success;
use crate::scheme::definition::{OnGet, SchemeDefinition};
use crate::scheme::shorthand::{body, in_header, in_json, seconds};

sender! {
    /// Sentry's integration platform.
    pub fn sentry() = "sentry";
}

fn define() -> SchemeDefinition {
    let mut definition = body("sentry-hook-signature")
        .id(Location::header("request-id"))
        .or_header("sentry-app-signature")
        .retries(false)
        .patience(seconds(1))
        .success(Success::Any2xx)
        .issues_secret()
        .type_joining(in_header("sentry-hook-resource"), in_json("action"))
        .into_definition();
    definition.coverage.on_get = OnGet::Refused;
    definition
}
