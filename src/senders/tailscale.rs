use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{days, hours, timed_list};

sender! {
    /// Tailscale.
    pub fn tailscale() = "tailscale";
}

fn define() -> SchemeDefinition {
    timed_list("tailscale-webhook-signature", "v1=")
        .window(hours(25))
        .retry_period(days(1))
        .success(Success::Any2xx)
        .issues_secret()
        .into_definition()
}
