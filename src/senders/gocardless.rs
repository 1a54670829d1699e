use crate::scheme::Location;
use crate::scheme::definition::Spec;
use crate::scheme::shorthand::body;

sender! {
    /// GoCardless.
    pub fn gocardless() = "gocardless";
}

fn define() -> Spec {
    body("webhook-signature").id(Location::json("events[].id")).into_spec()
}
