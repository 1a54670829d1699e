use crate::keys::crypto::Algorithm;
use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::{body, hours, in_json, seconds};

sender! {
    /// Segment's webhook destination, with its shared secret. **Switch batching off**: Segment then signs only the
    /// first event, so a batch is refused. That every event has a `messageId` of its own is unconfirmed.
    pub fn segment() = "segment";
}

fn define() -> SchemeDefinition {
    body("x-signature")
        .algorithm(Algorithm::HmacSha1)
        .id(Location::json("messageId"))
        .id_may_repeat(true)
        .retry_period(hours(4))
        .patience(seconds(5))
        .type_in(in_json("type"))
        .into_definition()
}
