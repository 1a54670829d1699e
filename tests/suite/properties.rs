//! Seeded properties that hold for every scheme.

use bytes::Bytes;
use futures_util::FutureExt;
use http::{HeaderValue, Method, Request};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed, TestRunner};
use tower_webhook::{Scheme, Verifier, WebhookLayer};

use crate::support::{CREDENTIALS, Edit, Endpoint, NOW, Sender, framed, schemes};

fn senders() -> impl Iterator<Item = Sender> {
    let v1a =
        cfg!(feature = "ed25519").then(|| Sender::with_secret(Scheme::svix(), &format!("whsk_{}", "A".repeat(43))));
    schemes().map(Sender::new).chain(v1a)
}

fn check<S: Strategy>(sender: &Sender, cases: u32, strategy: S, property: impl Fn(S::Value)) {
    let config = Config { cases, rng_seed: RngSeed::Fixed(2026), failure_persistence: None, ..Config::default() };
    let result = TestRunner::new(config).run(&strategy, |value| {
        property(value);
        Ok(())
    });
    result.unwrap_or_else(|failure| panic!("{}: {failure}", sender.scheme));
}

fn verifies(verifier: &Verifier, request: Request<Bytes>) -> bool {
    let (parts, body) = request.into_parts();
    verifier.verify(&parts, body).is_ok()
}

/// Schemes that sign any bytes get them as they are, and the rest get them inside JSON.
fn delivery(sender: &Sender, bytes: Vec<u8>) -> Request<Bytes> {
    match sender.scheme.name() {
        "adyen" | "hubspot" | "linear" | "mailgun" | "square" | "x" | "apple-app-store" | "aws-sns" | "kick"
        | "wise" | "mandrill" | "wix" => sender.event(&String::from_utf8_lossy(&bytes)),
        _ => sender.post(bytes),
    }
}

#[test]
fn what_the_signer_makes_verifies() {
    for sender in senders() {
        let verifier = sender.verifier();
        check(&sender, 32, (vec(any::<u8>(), 0..300), "[A-Za-z0-9_-]{1,80}", NOW - 5..=NOW + 5), |(body, id, time)| {
            assert!(verifies(&verifier, delivery(&sender.clone().id(&id).at(time), body)));
        });
    }
}

/// The positions of the body's bytes that are signed, or are the signature.
fn signed_positions(scheme: &Scheme, body: &[u8]) -> Vec<usize> {
    let keys: &[&str] = match scheme.name() {
        name if name == "mercado-pago" || name == "google-pubsub" || CREDENTIALS.contains(&name) => &[],
        // Its public key only labels a signature, and a final line break is optional.
        "braintree" => return (body.iter().position(|&byte| byte == b'C').unwrap() + 1..body.len() - 3).collect(),
        "aws-sns" => &["MessageId", "Signature", "SignatureVersion", "Timestamp", "TopicArn", "Type"],
        "mailgun" => &["timestamp", "token", "signature"],
        "adyen" => &[
            "pspReference",
            "merchantAccountCode",
            "merchantReference",
            "value",
            "currency",
            "eventCode",
            "success",
            "hmacSignature",
        ],
        _ => return (0..body.len()).collect(),
    };
    let text = str::from_utf8(body).unwrap();
    let value_of = |key| {
        let start = text.rfind(&format!("\"{key}\":")).unwrap() + str::len(key) + 3;
        start..start + text[start..].find([',', '}']).unwrap()
    };
    keys.iter().copied().flat_map(value_of).collect()
}

#[test]
fn changing_any_signed_byte_fails() {
    // Bit 5 is left alone: hex may come in either case.
    let masks = || select(vec![1_u8, 2, 4, 8, 16, 64]);
    for sender in senders() {
        let verifier = sender.verifier();
        check(&sender, 2, ("[a-z]{1,8}", "[a-z]{1,8}", masks()), |(id, text, mask)| {
            let request = sender.clone().id(&id).event(&text);
            let (parts, body) = request.clone().into_parts();
            let hook = verifier.verify(&parts, body.clone()).unwrap();
            let flip = |bytes: &[u8], at: usize| [&bytes[..at], &[bytes[at] ^ mask], &bytes[at + 1..]].concat();

            for at in signed_positions(&sender.scheme, &body) {
                assert!(!verifies(&verifier, request.clone().with_body(flip(&body, at).into())), "body byte {at}");
            }
            for (name, value) in &parts.headers {
                // A certificate's URL is not signed, and here the key is pinned.
                if name == "content-type"
                    || name == "paypal-cert-url"
                    || hook.unsigned_id().is_some_and(|id| value == id)
                {
                    continue;
                }
                let changes = (0..value.len()).map(|at| flip(value.as_bytes(), at));
                for changed in changes.filter(|changed| HeaderValue::from_bytes(changed).is_ok()) {
                    assert!(!verifies(&verifier, request.clone().with_header(name.as_str(), changed)), "{name}");
                }
            }
        });
    }
}

#[test]
fn how_the_body_is_split_changes_nothing() {
    for sender in senders() {
        let endpoint = sender.endpoint();
        check(
            &sender,
            16,
            (vec(any::<u8>(), 0..300), vec(any::<Index>(), 0..12), any::<bool>()),
            |(body, cuts, tamper)| {
                let request = delivery(&sender, body);
                let body = if tamper { [request.body(), &b"!"[..]].concat().into() } else { request.body().clone() };
                let mut cuts: Vec<_> =
                    cuts.iter().map(|cut| cut.index(body.len() + 1)).chain([0, body.len()]).collect();
                cuts.sort_unstable();
                let frames: Vec<_> = cuts.windows(2).map(|cut| body.slice(cut[0]..cut[1])).collect();

                let whole = endpoint.status(request.clone().with_body(body.clone())).now_or_never().unwrap();
                assert_eq!(endpoint.status(request.with_body(framed(frames))).now_or_never(), Some(whole));
                assert!(tamper || (whole == 200 && endpoint.last().body == body));
            },
        );
    }
}

/// Bytes that get some way into the parsers.
fn noise() -> impl Strategy<Value = Vec<u8>> {
    let words = select(vec![
        "v1,",
        "v1=",
        "v0=",
        "v1a,",
        "t=",
        "ts=",
        "h1=",
        "s=",
        "sha256=",
        ",",
        ", ",
        ";",
        " ",
        ".",
        ":",
        "=",
        "&",
        "%",
        "+",
        "-",
        "0",
        "1800000000",
        "18446744073709551615",
        "2027-01-15T08:00:00Z",
        "9999-12-31T23:59:60-23:59",
        "{",
        "}",
        "[",
        "]",
        "\"",
        "\\",
        "\\u",
        "null",
        "\"signature\":",
        "\"notificationItems\":",
        "payload=",
        "token=",
        "ssl_check=1",
        "application/x-www-form-urlencoded",
    ]);
    let piece = prop_oneof![4 => words.prop_map(|word| word.as_bytes().to_vec()), 1 => vec(any::<u8>(), 0..6)];
    vec(piece, 0..10).prop_map(|pieces| pieces.concat())
}

#[test]
fn arbitrary_requests_never_panic_and_never_pass() {
    for sender in senders() {
        let genuine = sender.event("x");
        let verifier = sender.verifier();
        let layer = WebhookLayer::new(verifier.clone());
        let endpoint = Endpoint::new(layer.clone().handshakes().unwrap_or(layer));
        let headers = vec(proptest::option::of(noise()), genuine.headers().len());

        check(&sender, 48, (headers, noise(), select(vec![Method::POST, Method::GET])), |(values, body, method)| {
            let mut request = genuine.clone().with_body(Bytes::from(body));
            *request.method_mut() = method;
            for ((name, original), value) in genuine.headers().iter().zip(values) {
                // A token that is kept would pass whatever the body.
                let value = value.or_else(|| original.is_sensitive().then(|| original.as_bytes()[1..].to_vec()));
                if let Some(mut value) = value {
                    value.retain(|byte| !byte.is_ascii_control());
                    request = request.with_header(name.as_str(), value);
                }
            }
            let (parts, body) = request.clone().into_parts();
            assert!(!verifier.explain(&parts, &body).is_empty());
            endpoint.send(request).now_or_never().unwrap();
            assert_eq!(endpoint.calls(), 0);
        });
    }
}
