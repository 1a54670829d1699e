use crate::keys::crypto::Algorithm;
use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{body, days, in_json, seconds};

sender! {
    /// Vercel.
    pub fn vercel() = "vercel";
}

fn define() -> SchemeDefinition {
    body("x-vercel-signature")
        .algorithm(Algorithm::HmacSha1)
        .id(Location::json("id"))
        .id_may_repeat(true)
        .retry_period(days(1))
        .patience(seconds(30))
        .success(Success::Any2xx)
        .issues_secret()
        .type_in(in_json("type"))
        .into_definition()
}
