use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::{body, in_json};

sender! {
    /// App Store Connect's build, review and TestFlight events, with the secret that you chose. Purchases are
    /// `apple-app-store`. All of this is second-hand, and that the id is unique is unconfirmed.
    pub fn app_store_connect() = "app-store-connect";
}

fn define() -> SchemeDefinition {
    body("x-apple-signature")
        .prefix("hmacsha256=")
        .id(Location::json("data.id"))
        .id_may_repeat(true)
        .type_in(in_json("data.type"))
        .into_definition()
}
