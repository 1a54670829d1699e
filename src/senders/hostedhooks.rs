use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::timed_list;

sender! {
    /// HostedHooks. It retries every answer but 200, so a handler must not answer 202 or 204.
    pub fn hostedhooks() = "hostedhooks";
}

fn define() -> SchemeDefinition {
    timed_list("hostedhooks-signature", "s=")
        .or_header("http_hostedhooks_signature")
        .or_header("hostedhooks_signature")
        .or_header("http-hostedhooks-signature")
        .retries(true)
        .success(Success::Only200)
        .issues_secret()
        .into_definition()
}
