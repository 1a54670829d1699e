//! Cloudinary uses no HMAC, but a plain hash of the body, the time and the secret.

use crate::keys::crypto::Primitive;
use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::{hours, signs};

sender! {
    /// Cloudinary, with the API secret.
    pub fn cloudinary() = "cloudinary";
}

fn define() -> SchemeDefinition {
    let mut definition = signs("{body}{timestamp}", "x-cld-signature")
        .timestamp(Location::header("x-cld-timestamp"))
        .window(hours(2))
        .issues_secret()
        .into_definition();
    // An account uses one of the two, and a signature's length tells which.
    definition.keys.kinds[0].primitive = Primitive::SuffixSha1;
    definition.keys.add_primitives(&[Primitive::SuffixSha256]);
    definition
}
