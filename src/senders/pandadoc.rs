use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{body_in_query, seconds};

sender! {
    /// PandaDoc, with the subscription's shared key. The signature is the query's `signature`. A delivery is a batch:
    /// each item has its type in `event`.
    pub fn pandadoc() = "pandadoc";
}

fn define() -> SchemeDefinition {
    body_in_query("signature")
        .id(Location::header("x-pandadoc-webhook-event-id"))
        .retries(true)
        .patience(seconds(20))
        .success(Success::Asks(200))
        .into_definition()
}
