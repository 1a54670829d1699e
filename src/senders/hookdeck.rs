use crate::parse::Encoding;
use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::body;

sender! {
    /// Hookdeck's gateway, with the project's signing secret. The signature proves only that a request passed through
    /// Hookdeck, so **switch on its check of the original sender's signature**. The body and its type are the
    /// original sender's: say where the type is with [`event_type`](crate::VerifierBuilder::event_type).
    pub fn hookdeck() = "hookdeck";
}

fn define() -> SchemeDefinition {
    body("x-hookdeck-signature")
        .or_header("x-hookdeck-signature-2")
        .encoding(Encoding::Base64)
        .id(Location::header("x-hookdeck-eventid"))
        .or_id(Location::header("x-hookdeck-event-id"))
        .retries(true)
        .success(Success::Any2xx)
        .into_definition()
}
