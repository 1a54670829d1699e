//! GitHub can send its JSON as the one field of a form.

use crate::parse::form;
use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::{MIB, Success};
use crate::scheme::shorthand::{body, in_header, in_json, seconds};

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
        .type_joining(in_header("x-github-event"), in_json("action"))
        .into_definition();
    SchemeDefinition { unwrap: Some(form::lone_payload), ..definition }
}
