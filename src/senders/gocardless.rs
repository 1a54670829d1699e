use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::body;

sender! {
    /// GoCardless.
    pub fn gocardless() = "gocardless";
}

fn define() -> SchemeDefinition {
    body("webhook-signature").id(Location::json("events[].id")).into_definition()
}
