use std::time::{Duration, SystemTime, UNIX_EPOCH};

use bytes::Bytes;
use http::{HeaderName, Request};
use tower_webhook::{Scheme, Signer, Verifier, VerifierBuilder, WebhookLayer};

use super::Endpoint;

pub const NOW: u64 = 1_800_000_000;
pub const URL: &str = "https://example.com/hooks";
/// After its prefix this is both hex and base64, so every shared-secret scheme takes it.
pub const SECRET: &str = "whsec_00112233445566778899aabbccddeeff00112233445566778899aabbccddeeff";
/// In base64, 32 bytes.
const P256_SCALAR: &str = "AQIDBAUGBwgJCgsMDQ4PEBESExQVFhcYGRobHB0eHyA=";

pub fn at(seconds: u64) -> SystemTime {
    UNIX_EPOCH + Duration::from_secs(seconds)
}

/// The feature that `scheme` needs, if this build lacks it.
pub fn missing_feature(scheme: &Scheme) -> Option<&'static str> {
    match scheme.name() {
        "discord" | "discord-events" | "telnyx" if !cfg!(feature = "ed25519") => Some("ed25519"),
        "sendgrid" if !cfg!(any(feature = "ecdsa", feature = "pki")) => Some("ecdsa"),
        name if !cfg!(feature = "pki") && (RSA.contains(&name) || P256[1..].contains(&name)) => Some("pki"),
        _ => None,
    }
}

/// The built-in schemes that this build's features allow.
pub fn schemes() -> impl Iterator<Item = Scheme> {
    Scheme::builtins().filter(|scheme| missing_feature(scheme).is_none())
}

const RSA: [&str; 6] = ["aws-sns", "google-pubsub", "kick", "paypal", "wise", "wix"];
const P256: [&str; 3] = ["sendgrid", "apple-app-store", "plaid"];
/// Private keys that were made for these tests.
pub const RSA_KEYS: [&str; 2] = [include_str!("../../vectors/rsa-one.pem"), include_str!("../../vectors/rsa-two.pem")];
/// It serves every scheme that needs an audience.
pub const AUDIENCE: &str = "arn:aws:sns:eu-west-1:123456789012:orders";
const BOUND: [&str; 8] =
    ["tiktok-shop", "apple-app-store", "aws-sns", "google-pubsub", "kick", "livekit", "paypal", "wise"];

/// The schemes whose requests carry the secret itself.
pub const CREDENTIALS: [&str; 9] = [
    "azure-devops",
    "chargebee",
    "postmark",
    "flutterwave",
    "gitlab-token",
    "okta",
    "revenuecat",
    "telegram",
    "xendit",
];

/// Two well-formed secrets: the sender's, and another.
fn secrets(scheme: &Scheme) -> [String; 2] {
    let shared = [SECRET.to_owned(), "ab".repeat(32)];
    match scheme.name() {
        name if RSA.contains(&name) => RSA_KEYS.map(String::from),
        name if P256.contains(&name) || name == "telnyx" => [P256_SCALAR.into(), "A".repeat(42) + "E="],
        name if CREDENTIALS[..3].contains(&name) => shared.map(|password| format!("user:{password}")),
        _ => shared,
    }
}

/// Signs at [`NOW`] for [`URL`], and makes receivers that agree with it.
#[derive(Clone)]
pub struct Sender {
    pub scheme: Scheme,
    pub signer: Signer,
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub signing_secret: String,
    secret: String,
}

impl Sender {
    pub fn new(scheme: Scheme) -> Self {
        Self::with_secret(scheme.clone(), &secrets(&scheme)[0])
    }

    /// One whose secret is well-formed, but not that of [`Sender::new`].
    pub fn forger(scheme: Scheme) -> Self {
        Self::with_secret(scheme.clone(), &secrets(&scheme)[1])
    }

    pub fn with_secret(scheme: Scheme, secret: &str) -> Self {
        let signer = Signer::new(scheme.clone(), secret)
            .unwrap()
            .timestamp(at(NOW))
            .audience(AUDIENCE)
            .service_account("a@example.com");
        Self { secret: signer.public_key().unwrap_or(secret).to_owned(), signing_secret: secret.into(), scheme, signer }
    }

    pub fn id(self, id: &str) -> Self {
        Self { signer: self.signer.id(id), ..self }
    }

    pub fn at(self, seconds: u64) -> Self {
        Self { signer: self.signer.timestamp(at(seconds)), ..self }
    }

    pub fn post(&self, body: impl Into<Bytes>) -> Request<Bytes> {
        self.sign(Request::post(URL), body)
    }

    pub fn post_form(&self, body: impl Into<Bytes>) -> Request<Bytes> {
        self.sign(Request::post(URL).header("content-type", "application/x-www-form-urlencoded"), body)
    }

    pub fn sign(&self, head: http::request::Builder, body: impl Into<Bytes>) -> Request<Bytes> {
        self.signer.sign(head.body(body).unwrap()).unwrap()
    }

    /// A delivery whose body suits every scheme, with `text` in a signed place.
    pub fn event(&self, text: &str) -> Request<Bytes> {
        let item = serde_json::json!({
            "pspReference": "7914073381342284",
            "merchantAccountCode": "Shop",
            "merchantReference": text,
            "amount": { "value": 1130, "currency": "EUR" },
            "eventCode": "AUTHORISATION",
            "success": "true",
        });
        self.post(serde_json::json!({ "notificationItems": [{ "NotificationRequestItem": item }] }).to_string())
    }

    pub fn forgery_status(&self) -> u16 {
        if self.scheme == Scheme::clickup() { 400 } else { 401 }
    }

    pub fn is_bound(&self) -> bool {
        BOUND.contains(&self.scheme.name())
    }

    pub fn builder(&self) -> VerifierBuilder {
        let builder = Verifier::builder(self.scheme.clone()).secret(&self.secret).clock(|| at(NOW)).public_url(URL);
        match self.scheme.name() {
            "google-pubsub" => builder.audience(AUDIENCE).service_account("a@example.com"),
            _ if self.is_bound() => builder.audience(AUDIENCE),
            _ => builder,
        }
    }

    pub fn verifier(&self) -> Verifier {
        self.builder().build().unwrap()
    }

    pub fn layer(&self) -> WebhookLayer {
        WebhookLayer::new(self.verifier())
    }

    pub fn endpoint(&self) -> Endpoint {
        Endpoint::new(self.layer())
    }
}

/// Changes to a signed request.
pub trait Edit: Sized {
    fn header(&self, name: &str) -> String;
    fn with_header(self, name: &str, value: impl AsRef<[u8]>) -> Self;
    fn and_header(self, name: &str, value: impl AsRef<[u8]>) -> Self;
    fn without_header(self, name: &str) -> Self;
    fn with_uri(self, uri: &str) -> Self;
    fn with_body<B>(self, body: B) -> Request<B>;
    /// Replaces text that must be in the body.
    fn replacing(self, from: &str, to: &str) -> Self;
}

impl Edit for Request<Bytes> {
    fn header(&self, name: &str) -> String {
        self.headers()[name].to_str().unwrap().to_owned()
    }

    fn with_header(self, name: &str, value: impl AsRef<[u8]>) -> Self {
        self.without_header(name).and_header(name, value)
    }

    fn and_header(mut self, name: &str, value: impl AsRef<[u8]>) -> Self {
        self.headers_mut().append(name.parse::<HeaderName>().unwrap(), value.as_ref().try_into().unwrap());
        self
    }

    fn without_header(mut self, name: &str) -> Self {
        self.headers_mut().remove(name);
        self
    }

    fn with_uri(mut self, uri: &str) -> Self {
        *self.uri_mut() = uri.parse().unwrap();
        self
    }

    fn with_body<B>(self, body: B) -> Request<B> {
        self.map(|_| body)
    }

    fn replacing(self, from: &str, to: &str) -> Self {
        let body = str::from_utf8(self.body()).unwrap();
        assert!(body.contains(from), "{body} has no {from}");
        let body = body.replace(from, to).into();
        self.with_body(body)
    }
}
