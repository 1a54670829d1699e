use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{basic, in_json, minutes};

sender! {
    /// Postmark, with `user:password`. **Nothing is signed**: the request carries the secret.
    pub fn postmark() = "postmark";
}

fn define() -> SchemeDefinition {
    basic().retry_period(minutes(630)).success(Success::Asks(200)).type_in(in_json("RecordType")).into_definition()
}
