use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{days, hours, timed_list};

sender! {
    /// TikTok, with the client secret.
    pub fn tiktok() = "tiktok";
}

fn define() -> SchemeDefinition {
    timed_list("tiktok-signature", "s=")
        .window(hours(73))
        .retry_period(days(3))
        .success(Success::Only200)
        .issues_secret()
        .into_definition()
}
