//! GitHub can send its JSON as the one field of a form.

use crate::parse::form;
use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::{MIB, Success};
use crate::scheme::shorthand::{body, seconds};

sender! {
    /// GitHub.
    pub fn github() = "github";
}

fn define() -> SchemeDefinition {
    let definition = body("x-hub-signature-256")
        .prefix("sha256=")
        .id(Location::header("x-github-delivery"))
        .retries(false)
        .patience(seconds(10))
        .largest_body(25 * MIB)
        .success(Success::Any2xx)
        .into_definition();
    SchemeDefinition { unwrap: Some(payload_field), ..definition }
}

/// `Content-Type` is unsigned. Were it believed, an issue titled `&payload=...&` could be resent as an event.
fn payload_field(body: &[u8]) -> Option<Vec<u8>> {
    let is_one_field = body.starts_with(b"payload=") && !body.contains(&b'&');
    Some(form::field(is_one_field.then_some(body)?, "payload").ok()??.into())
}
