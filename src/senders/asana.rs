use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::body;

sender! {
    /// Asana. Its handshake delivers the secret, which is echoed and never adopted.
    pub fn asana() = "asana";
}

fn define() -> SchemeDefinition {
    body("x-hook-signature")
        .challenge(Location::header("x-hook-secret"))
        .challenge_reply(Location::header("x-hook-secret"))
        .issues_secret()
        .into_definition()
}
