use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::{seconds, signs};

sender! {
    /// Convoy, with the endpoint's secret and its default, timed signature. A renamed header, another hash or the
    /// signature without a time needs a custom scheme. Its source signs compact JSON, so a body with whitespace, or
    /// one converted to a form, is likely to be refused; that is unconfirmed.
    pub fn convoy() = "convoy";
}

fn define() -> SchemeDefinition {
    signs("{timestamp},{body}", "x-convoy-signature")
        .separator(',')
        .prefix("v1=")
        .timestamp(Location::entry("t"))
        .id(Location::header("x-convoy-idempotency-key"))
        .or_id(Location::header("x-convoy-event-id"))
        .retry_period(seconds(30))
        .patience(seconds(10))
        .into_definition()
}
