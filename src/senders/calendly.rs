use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{days, hours, in_json, seconds, timed_list};

sender! {
    /// Calendly, with the signing key. Never answer 410, which deletes the subscription.
    pub fn calendly() = "calendly";
}

fn define() -> SchemeDefinition {
    timed_list("calendly-webhook-signature", "v1=")
        .window(hours(25))
        .retry_period(days(1))
        .patience(seconds(15))
        .success(Success::Any2xx)
        .type_in(in_json("event"))
        .into_definition()
}
