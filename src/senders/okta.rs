use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{seconds, token};

sender! {
    /// Okta's event hooks, with the whole `Authorization` value. **Nothing is signed**: the request
    /// carries the secret.
    pub fn okta() = "okta";
}

fn define() -> SchemeDefinition {
    token("authorization")
        .challenge(Location::header("x-okta-verification-challenge"))
        .challenge_reply(Location::json("verification"))
        .id(Location::json("data.events[].uuid"))
        .retries(true)
        .patience(seconds(3))
        .success(Success::Asks(200))
        .into_definition()
}
