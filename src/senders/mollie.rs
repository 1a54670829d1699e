use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::body;

sender! {
    /// Mollie's subscribed webhooks. The classic `webhookUrl` call is unsigned, and is refused.
    pub fn mollie() = "mollie";
}

fn define() -> SchemeDefinition {
    body("x-mollie-signature").prefix("sha256=").optional_prefix(true).id(Location::json("id")).into_definition()
}
