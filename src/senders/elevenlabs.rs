use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::{MIB, Success};
use crate::scheme::shorthand::{minutes, timed_list};

sender! {
    /// ElevenLabs. Retries are a setting of the webhook.
    pub fn elevenlabs() = "elevenlabs";
}

fn define() -> SchemeDefinition {
    timed_list("elevenlabs-signature", "v0=")
        .window(minutes(30))
        .largest_body(25 * MIB)
        .success(Success::Asks(200))
        .issues_secret()
        .into_definition()
}
