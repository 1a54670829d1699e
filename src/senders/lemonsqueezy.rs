use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{body, in_json, seconds};

sender! {
    /// Lemon Squeezy. It retries every answer but 200.
    pub fn lemonsqueezy() = "lemonsqueezy";
}

fn define() -> SchemeDefinition {
    body("x-signature")
        .retry_period(seconds(155))
        .success(Success::Only200)
        .type_in(in_json("meta.event_name"))
        .into_definition()
}
