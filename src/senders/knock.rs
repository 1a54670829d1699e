use crate::parse::Encoding;
use crate::scheme::definition::delivery::Success;
use crate::scheme::definition::{SchemeDefinition, TimestampFormat};
use crate::scheme::shorthand::timed_list;

sender! {
    /// Knock.
    pub fn knock() = "knock";
}

fn define() -> SchemeDefinition {
    timed_list("x-knock-signature", "s=")
        .encoding(Encoding::Base64)
        .timestamp_format(TimestampFormat::Millis)
        .retries(true)
        .success(Success::Any2xx)
        .issues_secret()
        .into_definition()
}
