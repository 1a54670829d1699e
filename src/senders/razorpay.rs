use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{body, days, in_json, seconds};

sender! {
    /// Razorpay. Retries keep the secret of their first attempt, so hold an old one for a day.
    pub fn razorpay() = "razorpay";
}

fn define() -> SchemeDefinition {
    body("x-razorpay-signature")
        .id(Location::header("x-razorpay-event-id"))
        .retry_period(days(1))
        .patience(seconds(5))
        .success(Success::Any2xx)
        .type_in(in_json("event"))
        .into_definition()
}
