use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::{MIB, Success};
use crate::scheme::shorthand::{in_json, seconds, token};

sender! {
    /// GitLab, with a secret token. **Nothing is signed**: the request carries the secret.
    pub fn gitlab_token() = "gitlab-token";
}

fn define() -> SchemeDefinition {
    token("x-gitlab-token")
        .id(Location::header("idempotency-key"))
        .or_id(Location::header("webhook-id"))
        .retries(false)
        .patience(seconds(10))
        .largest_body(25 * MIB)
        .success(Success::Any2xx)
        .type_in(in_json("object_kind"))
        .into_definition()
}
