use crate::keys::crypto::Algorithm;
use crate::keys::secret::KeyFormat;
use crate::parse::Encoding;
use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::{KIB, Success};
use crate::scheme::shorthand::{days, hours, signs};

sender! {
    /// SendGrid's event webhook, with its verification key. Needs the `ecdsa` feature.
    pub fn sendgrid() = "sendgrid";
}

fn define() -> SchemeDefinition {
    signs("{timestamp}{body}", "x-twilio-email-event-webhook-signature")
        .encoding(Encoding::Base64)
        .key_format(KeyFormat::Base64)
        .timestamp(Location::header("x-twilio-email-event-webhook-timestamp"))
        .algorithm(Algorithm::EcdsaP256)
        .window(hours(25))
        .id(Location::json("[].sg_event_id"))
        .retry_period(days(1))
        .largest_body(768 * KIB)
        .success(Success::Any2xx)
        .into_definition()
}
