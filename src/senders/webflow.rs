use crate::scheme::Location;
use crate::scheme::definition::delivery::Success;
use crate::scheme::definition::{SchemeDefinition, TimestampFormat};
use crate::scheme::shorthand::{hours, minutes, signs};

sender! {
    /// Webflow. Webhooks that were made in its dashboard are unsigned.
    pub fn webflow() = "webflow";
}

fn define() -> SchemeDefinition {
    signs("{timestamp}:{body}", "x-webflow-signature")
        .timestamp(Location::header("x-webflow-timestamp"))
        .timestamp_format(TimestampFormat::Millis)
        .window(hours(1))
        .retry_period(minutes(30))
        .success(Success::Only200)
        .issues_secret()
        .into_definition()
}
