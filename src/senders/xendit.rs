use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{days, seconds, token};

sender! {
    /// Xendit, with the verification token. **Nothing is signed**: the request carries the secret.
    pub fn xendit() = "xendit";
}

fn define() -> SchemeDefinition {
    token("x-callback-token")
        .retry_period(days(1))
        .patience(seconds(30))
        .success(Success::Any2xx)
        .issues_secret()
        .into_definition()
}
