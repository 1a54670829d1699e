use base64::prelude::{BASE64_STANDARD, Engine};
use bytes::Bytes;
use http::{Request, Uri};
use serde::Deserialize;
use tower_webhook::{ConfigError, Scheme, Verifier};

use super::{Endpoint, at};

/// One line of a file in `tests/vectors`.
#[derive(Deserialize)]
pub struct Vector {
    pub name: String,
    pub provider: String,
    pub secret: String,
    pub now: u64,
    method: String,
    url: String,
    public_url: Option<String>,
    headers: Vec<(String, String)>,
    body_base64: String,
    expect: Verdict,
    status: Option<u16>,
    handler_body_base64: Option<String>,
    pub oracle: String,
}

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
enum Verdict {
    Accept,
    Reject,
}

impl Vector {
    pub fn core() -> Vec<Self> {
        Self::parse(include_str!("../../vectors/core.jsonl"))
    }

    pub fn providers() -> Vec<Self> {
        Self::parse(include_str!("../../vectors/providers.jsonl"))
    }

    pub fn reported() -> Vec<Self> {
        Self::parse(include_str!("../../vectors/reported.jsonl"))
    }

    pub fn senders() -> Vec<Self> {
        Self::parse(include_str!("../../vectors/senders.jsonl"))
    }

    pub fn all() -> impl Iterator<Item = Self> {
        Self::core().into_iter().chain(Self::providers()).chain(Self::senders())
    }

    fn parse(lines: &str) -> Vec<Self> {
        lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    pub fn is_genuine(&self) -> bool {
        self.expect == Verdict::Accept
    }

    pub fn verifier(&self, scheme: Scheme) -> Result<Verifier, ConfigError> {
        let now = at(self.now);
        Verifier::builder(scheme)
            .secret(&self.secret)
            .clock(move || now)
            .public_url(self.public_url.as_ref().unwrap_or(&self.url))
            .build()
    }

    /// As a server behind a proxy sees it: without the origin.
    pub fn request(&self) -> Request<Bytes> {
        let uri: Uri = self.url.parse().unwrap();
        let head = Request::builder().method(&*self.method).uri(uri.path_and_query().unwrap().as_str());
        let head = self.headers.iter().fold(head, |head, (name, value)| head.header(name, value.as_bytes()));
        head.body(BASE64_STANDARD.decode(&self.body_base64).unwrap().into()).unwrap()
    }

    /// Sends it through a layer, and checks the status and what the handler got.
    pub async fn check(&self, verifier: Verifier) {
        let (endpoint, name) = (Endpoint::of(verifier), &self.name);
        let answer = endpoint.send(self.request()).await;
        let allowed = match (self.status, self.is_genuine()) {
            (Some(status), _) => vec![status],
            (None, true) => vec![200],
            (None, false) => vec![400, 401],
        };
        assert!(allowed.contains(&answer.status), "{name}: {answer:?}");
        assert_eq!(endpoint.calls(), usize::from(self.is_genuine()), "{name}");
        if self.is_genuine() {
            let body = BASE64_STANDARD.decode(self.handler_body_base64.as_ref().unwrap_or(&self.body_base64)).unwrap();
            assert_eq!(endpoint.last().body, body, "{name}");
            assert_eq!(*endpoint.last().hook.body(), body, "{name}");
        }
    }
}
