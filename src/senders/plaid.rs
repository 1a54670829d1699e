//! Plaid hands out each key through its API, to those who log in.

use bytes::Bytes;
use http::Request;
use http::header::CONTENT_TYPE;
use serde_json::json;

use crate::keys::crypto::Algorithm;
use crate::keys::fetch::source::{KeySource, Login};
use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{days, in_json, jwt, seconds};

sender! {
    /// Plaid. Needs the `pki` feature, and [credentials](crate::VerifierBuilder::credentials) to fetch
    /// keys with. **Nothing ties a delivery to your account**: check that its `item_id` is yours.
    pub fn plaid() = "plaid";
}

fn define() -> SchemeDefinition {
    let mut definition = jwt("plaid-verification", "request_body_sha256")
        .algorithm(Algorithm::EcdsaP256)
        .timestamp(Location::claim("iat"))
        .retry_period(days(1))
        .patience(seconds(10))
        .success(Success::Only200)
        .type_joining(in_json("webhook_type"), in_json("webhook_code"))
        .into_definition();
    definition.keys.source = Some(KeySource::Api(key_request));
    definition.binding.has_sandbox = true;
    definition.delivery.repeats_bodies = true;
    definition
}

fn key_request(login: &Login, kid: &str) -> Option<Request<Bytes>> {
    let (client_id, secret) = login.credentials.split_once(':')?;
    let environment = if login.is_sandbox { "sandbox" } else { "production" };
    let body = json!({ "client_id": client_id, "secret": secret, "key_id": kid });
    let head = Request::post(format!("https://{environment}.plaid.com/webhook_verification_key/get"));
    head.header(CONTENT_TYPE, "application/json").body(body.to_string().into()).ok()
}
