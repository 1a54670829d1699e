//! During an API upgrade, Stripe sends an event once in each version, under one id.

use http::HeaderMap;

use crate::parse::json::Json;
use crate::scheme::Location;
use crate::scheme::definition::delivery::Success;
use crate::scheme::definition::{Identity, SchemeDefinition};
use crate::scheme::shorthand::{days, in_json, timed_list};

sender! {
    /// Stripe.
    pub fn stripe() = "stripe";
}

fn define() -> SchemeDefinition {
    let definition = timed_list("stripe-signature", "v1=")
        .id(Location::json("id"))
        .retry_period(days(3))
        .success(Success::Any2xx)
        .issues_secret()
        .type_in(in_json("type"))
        .into_definition();
    SchemeDefinition { identify: Some(identity), ..definition }
}

fn identity<'a>(_: &HeaderMap, body: &'a [u8]) -> Option<Identity<'a>> {
    let [id, version] = Json::trusted(body).members(["id", "api_version"]).ok()?;
    let id = id?.scalar().filter(|id| !id.is_empty())?;
    Some(Identity::Signed(id.into_owned().into_bytes().into()).refined_by(vec![version?.scalar()?]))
}
