use crate::parse::Encoding;
use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::{in_json, jwt};

sender! {
    /// LiveKit, with the API secret, and the API key as the
    /// [audience](crate::VerifierBuilder::audience).
    pub fn livekit() = "livekit";
}

fn define() -> SchemeDefinition {
    jwt("authorization", "sha256")
        .encoding(Encoding::Base64)
        .required_claims(["exp"])
        .audience(Location::claim("iss"))
        .audience_meaning("your API key")
        .id(Location::json("id"))
        .retries(true)
        .type_in(in_json("event"))
        .into_definition()
}
