//! Cloudinary uses no HMAC, but a plain hash of the body, the time and the secret.

use crate::keys::crypto::Primitive;
use crate::scheme::Location;
use crate::scheme::definition::Spec;
use crate::scheme::shorthand::{hours, signs};

sender! {
    /// Cloudinary, with the API secret.
    pub fn cloudinary() = "cloudinary";
}

fn define() -> Spec {
    let mut spec = signs("{body}{timestamp}", "x-cld-signature")
        .timestamp(Location::header("x-cld-timestamp"))
        .window(hours(2))
        .issues_secret()
        .into_spec();
    // An account uses one of the two, and a signature's length tells which.
    spec.keys.kinds[0].primitive = Primitive::SuffixSha1;
    spec.keys.add_primitives(&[Primitive::SuffixSha256]);
    spec
}
