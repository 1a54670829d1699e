use crate::scheme::Location;
use crate::scheme::definition::delivery::Success;
use crate::scheme::definition::{SchemeDefinition, TimestampFormat};
use crate::scheme::shorthand::{days, signs};

sender! {
    /// Airwallex.
    pub fn airwallex() = "airwallex";
}

fn define() -> SchemeDefinition {
    signs("{timestamp}{body}", "x-signature")
        .timestamp(Location::header("x-timestamp"))
        .timestamp_format(TimestampFormat::Millis)
        .window(days(4))
        .id(Location::json("id"))
        .retry_period(days(3))
        .success(Success::Only200)
        .issues_secret()
        .into_definition()
}
