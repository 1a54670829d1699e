use http::HeaderName;

use crate::keys::SignatureKind;
use crate::keys::crypto::{Algorithm, Primitive};
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{body, in_json};

sender! {
    /// Webex, with the webhook's secret, but not its Contact Center. Where `X-Webex-Signature` is sent, it is checked
    /// in place of the older header. That, and that repeated failures disable the webhook, are second-hand.
    pub fn webex() = "webex";
}

fn define() -> SchemeDefinition {
    let mut definition = body("x-spark-signature")
        .separator(',')
        .algorithm(Algorithm::HmacSha1)
        .success(Success::Any2xx)
        .type_joining(in_json("resource"), in_json("event"))
        .into_definition();
    let newer = [(Primitive::HmacSha256, "SHA-256="), (Primitive::HmacSha512, "SHA-512=")];
    definition.keys.kinds.extend(newer.map(|(primitive, prefix)| SignatureKind { primitive, prefix: prefix.into() }));
    definition.headers.prefer(HeaderName::from_static("x-webex-signature"));
    definition
}
