use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::signs;

sender! {
    /// Cloudflare Stream.
    pub fn cloudflare_stream() = "cloudflare-stream";
}

fn define() -> SchemeDefinition {
    signs("{timestamp}.{body}", "webhook-signature")
        .separator(',')
        .prefix("sig1=")
        .timestamp(Location::entry("time"))
        .issues_secret()
        .into_definition()
}
