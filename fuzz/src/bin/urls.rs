//! Edits the URL of a certificate. A stand-in fetcher checks that only the sender's own is asked for.
#![no_main]

use std::sync::LazyLock;

use bytes::Bytes;
use http::{Request, Response};
use libfuzzer_sys::fuzz_target;
use serde_json::Value;
use tokio::runtime::{Builder, Runtime};
use tower_webhook::{Scheme, Verifier};
use tower_webhook_fuzz::{AUDIENCE, Splice, now, pair, post, splice};

static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| Builder::new_current_thread().enable_time().build().unwrap());
static GENUINE: LazyLock<[(Scheme, Request<Bytes>); 2]> = LazyLock::new(|| {
    [Scheme::paypal(), Scheme::aws_sns()].map(|scheme| (scheme.clone(), pair(scheme).0.sign(post("{}")).unwrap()))
});

fuzz_target!(|input: (bool, Vec<Splice<'_>>)| {
    let (is_sns, edits) = input;
    let edit = |text: &[u8]| edits.iter().fold(text.to_vec(), |text, &(at, len, patch)| splice(&text, at, len, patch));
    let (scheme, request) = GENUINE[usize::from(is_sns)].clone();
    let (mut parts, mut body) = request.into_parts();
    if is_sns {
        let mut message: Value = serde_json::from_slice(&body).unwrap();
        let both = format!("{} {}", message["SigningCertURL"].as_str().unwrap(), AUDIENCE);
        let both = String::from_utf8_lossy(&edit(both.as_bytes())).into_owned();
        let Some((url, topic)) = both.rsplit_once(' ') else { return };
        (message["SigningCertURL"], message["TopicArn"]) = (url.into(), topic.into());
        body = message.to_string().into();
    } else {
        let Ok(url) = edit(parts.headers["paypal-cert-url"].as_bytes()).try_into() else { return };
        parts.headers.insert("paypal-cert-url", url);
    }

    let fetcher = async |request: Request<Bytes>| {
        let (uri, path) = (request.uri(), request.uri().path());
        let hosts = ["api.paypal.com", "api-m.paypal.com", "sns.eu-west-1.amazonaws.com"];
        assert!(
            uri.scheme_str() == Some("https")
                && hosts.contains(&uri.authority().unwrap().as_str())
                && uri.query().is_none()
        );
        let name =
            path.strip_prefix("/v1/notifications/certs/").or_else(|| path.strip_prefix('/')?.strip_suffix(".pem"));
        assert!(name.unwrap().chars().all(|c| c.is_ascii_alphanumeric() || c == '-'));
        Ok(Response::new(Bytes::new()))
    };
    let verifier = Verifier::builder(scheme).audience(AUDIENCE).clock(now).fetcher(fetcher).build().unwrap();
    assert!(RUNTIME.block_on(verifier.verify_async(&parts, body)).is_err());
});
