use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{body, in_header, seconds};

sender! {
    /// Discourse, with the webhook's secret. Its event id changes with each attempt, so it is not read. Retries are a
    /// site setting: if you use it, set `on_store_error = "reject"`, and never answer 404 or 410.
    pub fn discourse() = "discourse";
}

fn define() -> SchemeDefinition {
    body("x-discourse-event-signature")
        .prefix("sha256=")
        .retries(false)
        .patience(seconds(20))
        .success(Success::Any2xx)
        .type_in(in_header("x-discourse-event"))
        .into_definition()
}
