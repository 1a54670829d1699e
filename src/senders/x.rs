//! X's handshake asks for the MAC of any text, under the key and in the form of a delivery's signature.
//!
//! Two rules keep that from signing a forgery: a token cannot open a JSON object, and a delivery must.

use http::request::Parts;
use serde_json::json;

use super::words::{body, seconds};
use crate::crypto::Encoding;
use crate::rejection::{Rejection, RejectionKind};
use crate::spec::handshake::{Answer, Handshake, Probe, Reply, Stage, malformed};
use crate::spec::{Coverage, Draft, Evidence, Format, Inbound, SignatureHeaders, Spec, Unsignable};

/// Real tokens have under 100 characters.
const MAX_TOKEN: usize = 128;

pub(super) fn spec() -> Spec {
    body("x-twitter-webhooks-signature")
        .prefix("sha256=")
        .encoding(Encoding::Base64)
        .patience(seconds(10))
        .into_spec()
        .wrap_format(ObjectsOnly)
        .with_handshake(Handshake::at(Stage::UnsignedHead, crc))
}

struct ObjectsOnly(Box<dyn Format>);

impl Format for ObjectsOnly {
    fn coverage(&self) -> Coverage {
        self.0.coverage()
    }

    #[cfg(test)]
    fn summary(&self) -> String {
        self.0.summary()
    }

    fn check_headers(&self, parts: &Parts, headers: &SignatureHeaders<'_>) -> Result<(), Rejection> {
        self.0.check_headers(parts, headers)
    }

    fn verify(&self, request: &Inbound<'_>) -> Result<Evidence, Rejection> {
        check_is_object(request.body)?;
        self.0.verify(request)
    }

    fn sign(&self, draft: &mut Draft<'_>) -> Result<(), Unsignable> {
        check_is_object(&draft.body)?;
        self.0.sign(draft)
    }
}

fn check_is_object(body: &[u8]) -> Result<(), Rejection> {
    let refusal =
        || Rejection::new(RejectionKind::InvalidSignature, "the body is not a JSON object, as every delivery is");
    body.trim_ascii_start().starts_with(b"{").then_some(()).ok_or_else(refusal)
}

fn crc(probe: &Probe<'_>) -> Answer {
    if !probe.is_get() {
        return Ok(None);
    }
    let token = probe.challenge_in_query("crc_token")?;
    if token.len() > MAX_TOKEN || !token.chars().all(|c| c.is_ascii_alphanumeric() || "+/=_-".contains(c)) {
        return Err(malformed("the token is too long, or has characters that a body could start with"));
    }
    let mac = Encoding::Base64.encode(&probe.mac(&token)?);
    Ok(Some(Reply::Json(json!({ "response_token": format!("sha256={mac}") }))))
}
