use crate::scheme::Location;
use crate::scheme::definition::delivery::Success;
use crate::scheme::definition::{SchemeDefinition, TimestampFormat};
use crate::scheme::shorthand::{days, in_json, minutes, timed_list};

sender! {
    /// WorkOS.
    pub fn workos() = "workos";
}

fn define() -> SchemeDefinition {
    timed_list("workos-signature", "v1=")
        .timestamp_format(TimestampFormat::Millis)
        .id(Location::json("id"))
        .window(minutes(3))
        .retry_period(days(3))
        .success(Success::Only200)
        .issues_secret()
        .type_in(in_json("event"))
        .into_definition()
}
