use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{body, seconds};

sender! {
    /// Nylas. It signs a compressed body as it is sent.
    pub fn nylas() = "nylas";
}

fn define() -> SchemeDefinition {
    body("x-nylas-signature")
        .challenge(Location::query("challenge"))
        .retries(true)
        .patience(seconds(10))
        .success(Success::Asks(200))
        .issues_secret()
        .into_definition()
}
