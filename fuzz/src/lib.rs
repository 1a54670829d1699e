//! What the fuzz targets share. `docs/security.md` says how to run them.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use bytes::Bytes;
use hmac::{Hmac, KeyInit, Mac};
use http::Request;
use sha2::Sha256;
use tower_webhook::{ConfigError, Rejection, Scheme, Secret, Signer, VerifiedWebhook, Verifier, VerifierBuilder};

pub const URL: &str = "https://example.com/hooks";
/// This is hex of 32 bytes and also base64, so every scheme with a shared secret takes it.
pub const SECRET: &str = "00112233445566778899aabbccddeeff00112233445566778899aabbccddeeff";
pub const AUDIENCE: &str = "arn:aws:sns:eu-west-1:123456789012:orders";
const P256_SCALAR: &str = "AQIDBAUGBwgJCgsMDQ4PEBESExQVFhcYGRobHB0eHyA=";

/// A body that every scheme can sign.
pub const EVENT: &str = r#"{"id":"1","notificationItems":[{"NotificationRequestItem":{"pspReference":"7","amount":{"value":5,"currency":"EUR"},"success":"true"}}]}"#;

pub fn now() -> SystemTime {
    UNIX_EPOCH + Duration::from_secs(1_800_000_000)
}

pub fn builder(scheme: Scheme, secret: impl Into<Secret>) -> VerifierBuilder {
    let builder = Verifier::builder(scheme.clone()).secret(secret).clock(now).public_url(URL);
    match scheme.name() {
        "google-pubsub" => builder.audience(AUDIENCE).service_account("a@example.com"),
        "apple-app-store" | "aws-sns" | "kick" | "livekit" | "paypal" | "tiktok-shop" | "wise" => {
            builder.audience(AUDIENCE)
        }
        _ => builder,
    }
}

pub fn signer(scheme: Scheme, secret: impl Into<Secret>) -> Result<Signer, ConfigError> {
    Ok(Signer::new(scheme, secret)?.id("msg_1").timestamp(now()).audience(AUDIENCE).service_account("a@example.com"))
}

/// A signer and the verifier that agrees with it.
pub fn pair(scheme: Scheme) -> (Signer, Verifier) {
    let secret = match scheme.name() {
        "aws-sns" | "google-pubsub" | "kick" | "paypal" | "wise" | "wix" => {
            include_str!("../../tests/vectors/rsa-one.pem")
        }
        "apple-app-store" | "plaid" | "sendgrid" | "telnyx" => P256_SCALAR,
        "azure-devops" | "chargebee" | "postmark" => "user:password",
        _ => SECRET,
    };
    let signer = signer(scheme.clone(), secret).unwrap();
    let verifier = builder(scheme, signer.public_key().unwrap_or(secret)).build().unwrap();
    (signer, verifier)
}

pub fn post(body: impl AsRef<[u8]>) -> Request<Bytes> {
    Request::post(URL).body(Bytes::copy_from_slice(body.as_ref())).unwrap()
}

pub fn verify(verifier: &Verifier, request: Request<Bytes>) -> Result<VerifiedWebhook, Rejection> {
    let (parts, body) = request.into_parts();
    verifier.verify(&parts, body)
}

/// The hex HMAC-SHA256 under [`SECRET`], computed without the library.
pub fn hex_mac(content: &[u8]) -> String {
    let mac = Hmac::<Sha256>::new_from_slice(SECRET.as_bytes()).unwrap().chain_update(content);
    const_hex::encode(mac.finalize().into_bytes())
}

/// The last three arguments of [`splice`].
pub type Splice<'a> = (u16, u8, &'a [u8]);

/// `original` with `patch` in place of `len` bytes at `at`, so that input starts close to valid.
pub fn splice(original: &[u8], at: u16, len: u8, patch: &[u8]) -> Vec<u8> {
    let (before, rest) = original.split_at(usize::from(at) % (original.len() + 1));
    [before, patch, rest.get(len.into()..).unwrap_or_default()].concat()
}
