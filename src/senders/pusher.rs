use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{body, minutes};

sender! {
    /// Pusher Channels, with the secret of the app's oldest token.
    pub fn pusher() = "pusher";
}

fn define() -> SchemeDefinition {
    body("x-pusher-signature").retry_period(minutes(5)).success(Success::Any2xx).issues_secret().into_definition()
}
