//! Pub/Sub sends an identity token that says nothing of the body. Any customer can choose our audience,
//! so only the service account shows whose it is.

use super::words::own_format;
use crate::crypto::{Algorithm, Encoding, Primitive};
use crate::formats::{ClaimNames, Jwt};
use crate::keys::source::KeySource;
use crate::scheme::Location;
use crate::spec::delivery::MIB;
use crate::spec::{AudienceRule, Spec};

const KEYS: &str = "https://www.googleapis.com/oauth2/v3/certs";

pub(super) fn spec() -> Spec {
    let names = ClaimNames {
        audience: Some("aud".into()),
        service_account: Some("email"),
        required: vec!["exp".into()],
        ..ClaimNames::default()
    };
    let issuers = vec!["https://accounts.google.com".into(), "accounts.google.com".into()];
    let token = Jwt {
        primitive: Primitive::RsaSha256,
        prefix: "Bearer ".into(),
        digest_encoding: Encoding::Hex,
        issuers,
        names,
    };
    let mut spec = own_format()
        .or_header("authorization")
        .algorithm(Algorithm::RsaSha256)
        .encoding(Encoding::Base64Url)
        .id(Location::json("message.messageId"))
        .retries(true)
        .largest_body(14 * MIB)
        .with_format(token);
    spec.keys.source = Some(KeySource::Set(KEYS.into()));
    spec.binding.audience = Some(AudienceRule::stated("the subscription's audience, which by default is its push URL"));
    spec.binding.has_service_account = true;
    spec
}
