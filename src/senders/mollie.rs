use crate::scheme::Location;
use crate::scheme::definition::Spec;
use crate::scheme::shorthand::body;

sender! {
    /// Mollie's subscribed webhooks. The classic `webhookUrl` call is unsigned, and is refused.
    pub fn mollie() = "mollie";
}

fn define() -> Spec {
    body("x-mollie-signature").prefix("sha256=").optional_prefix(true).id(Location::json("id")).into_spec()
}
