use crate::parse::Encoding;
use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{days, in_json, seconds, signs};

sender! {
    /// Square. Needs a [public URL](crate::VerifierBuilder::public_url), exactly as registered.
    pub fn square() = "square";
}

fn define() -> SchemeDefinition {
    signs("{url}{body}", "x-square-hmacsha256-signature")
        .encoding(Encoding::Base64)
        .id(Location::json("event_id"))
        .retry_period(days(1))
        .patience(seconds(10))
        .success(Success::Any2xx)
        .issues_secret()
        .type_in(in_json("type"))
        .into_definition()
}
