use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{days, seconds, signs};

sender! {
    /// Customer.io. Its later events wait behind one that fails.
    pub fn customer_io() = "customer-io";
}

fn define() -> SchemeDefinition {
    signs("v0:{timestamp}:{body}", "x-cio-signature")
        .timestamp(Location::header("x-cio-timestamp"))
        .window(days(8))
        .id(Location::json("event_id"))
        .id_may_repeat(true)
        .retry_period(days(7))
        .patience(seconds(4))
        .success(Success::Any2xx)
        .issues_secret()
        .into_definition()
}
