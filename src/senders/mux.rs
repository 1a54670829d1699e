use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{days, in_json, timed_list};

sender! {
    /// Mux.
    pub fn mux() = "mux";
}

fn define() -> SchemeDefinition {
    timed_list("mux-signature", "v1=")
        .id(Location::json("id"))
        .retry_period(days(1))
        .success(Success::Any2xx)
        .issues_secret()
        .type_in(in_json("type"))
        .into_definition()
}
