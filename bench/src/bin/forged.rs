//! What a forged 2 MB body costs under each scheme, in HMACs of it and in heap, for the worst of many shapes.

use std::hint::black_box;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use bytes::Bytes;
use hmac::{Hmac, KeyInit, Mac};
use http::request::Parts;
use http::{HeaderValue, Request};
use sha2::Sha256;
use tower_webhook::{Scheme, Signer, Verifier};
use tower_webhook_bench::heap::{Counting, LIVE, PEAK};
use tower_webhook_bench::{AUDIENCE, RSA_KEYS};

#[global_allocator]
static ALLOCATOR: Counting = Counting;

const LEN: usize = 2_000_000;
const MAX_HMACS: f64 = 20.0;
const MAX_HEAP: f64 = 3.0;
/// A root with an apostrophe in its query has the most spellings to try.
const URL: &str = "https://example.com/?a=%27";
const JSON: &str = "application/json";
const FORM: &str = "application/x-www-form-urlencoded";
const MULTIPART: &str = "multipart/form-data; boundary=B";

fn main() {
    let shapes = shapes();
    let hmac =
        best_of(20, || drop(black_box(Hmac::<Sha256>::new_from_slice(b"key").unwrap().chain_update(&shapes[0].2))));
    let mut rows = Vec::new();
    for scheme in Scheme::builtins() {
        let (verifier, mut parts) = forgery(&scheme);
        let (mut worst, mut heap) = ((0.0, ""), 0.0_f64);
        for (name, content_type, body) in &shapes {
            parts.headers.insert("content-type", HeaderValue::from_static(content_type));
            let before = LIVE.load(Relaxed);
            PEAK.store(before, Relaxed);
            let hmacs = best_of(3, || assert!(verifier.verify(&parts, body.clone()).is_err())).div_duration_f64(hmac);
            // The body itself counts too.
            heap = heap.max(1.0 + (PEAK.load(Relaxed) - before) as f64 / LEN as f64);
            worst = if hmacs > worst.0 { (hmacs, *name) } else { worst };
        }
        // Explaining repeats the check, so its worst shape is the one to try.
        let (_, content_type, body) = shapes.iter().find(|shape| shape.0 == worst.1).unwrap();
        parts.headers.insert("content-type", HeaderValue::from_static(content_type));
        let explain = best_of(1, || drop(verifier.explain(&parts, body))).div_duration_f64(hmac);
        rows.push((worst, heap, explain, scheme));
    }

    rows.sort_by(|a, b| b.0.0.total_cmp(&a.0.0));
    for ((hmacs, shape), heap, explain, scheme) in &rows {
        println!("{scheme:<20} {hmacs:>5.1} HMACs ({shape:<20}) heap {heap:.2}, explain {explain:>4.0} HMACs");
    }
    assert!(rows.iter().all(|((hmacs, _), heap, ..)| *hmacs <= MAX_HMACS && *heap <= MAX_HEAP));
}

/// A verifier, and a well-formed head that was signed with another key and repeats its signature.
fn forgery(scheme: &Scheme) -> (Verifier, Parts) {
    let [ours, theirs] = match scheme.name() {
        "aws-sns" | "google-pubsub" | "kick" | "paypal" | "wise" | "wix" => RSA_KEYS.map(String::from),
        "apple-app-store" | "plaid" | "sendgrid" | "telnyx" => ["E=", "I="].map(|end| "A".repeat(42) + end),
        "azure-devops" | "chargebee" | "postmark" => ["a:b", "a:c"].map(String::from),
        _ => ["ab", "cd"].map(|byte| byte.repeat(32)),
    };
    let signer = |secret: &str| Signer::new(scheme.clone(), secret).unwrap().audience(AUDIENCE).service_account("a");
    let builder = Verifier::builder(scheme.clone()).secret(signer(&ours).public_key().unwrap_or(&ours)).public_url(URL);
    let builder = match scheme.name() {
        "google-pubsub" => builder.audience(AUDIENCE).service_account("a"),
        "apple-app-store" | "aws-sns" | "kick" | "livekit" | "paypal" | "tiktok-shop" | "wise" => {
            builder.audience(AUDIENCE)
        }
        _ => builder,
    };
    let now = std::time::SystemTime::now();

    let request = Request::post(URL).body(r#"{"notificationItems":[{"NotificationRequestItem":{}}]}"#).unwrap();
    let (mut parts, _) = signer(&theirs).sign(request).unwrap().into_parts();
    for (name, value) in parts.headers.clone().iter().filter(|(_, value)| value.is_sensitive()) {
        (0..20).for_each(|_| _ = parts.headers.append(name, value.clone()));
    }
    parts.uri = URL.parse().unwrap();
    (builder.clock(move || now).build().unwrap(), parts)
}

fn shapes() -> Vec<(&'static str, &'static str, Bytes)> {
    let fill = |start: &str, unit: &str, end: &str| Bytes::from([start, &unit.repeat(LEN / unit.len()), end].concat());
    let item = r#"{"notificationItems":[{"NotificationRequestItem":{"additionalData":{"a":"#;
    let in_item = |open: &str, unit, close: &str| fill(&format!("{item}{open}"), unit, &format!("{close}}}}}}}]}}"));
    let envelope = r#"{"signature":{"timestamp":"1","token":"a","signature":"00","a":""#;
    let sns = format!(
        r#""Type":"Notification","MessageId":"1","Timestamp":"1","TopicArn":"{AUDIENCE}","SignatureVersion":"2","Signature":"AAAA",
        "SigningCertURL":"https://sns.eu-west-1.amazonaws.com/SimpleNotificationService-0.pem""#
    );
    let many = |count: usize, each: &dyn Fn(usize, String) -> String| -> String {
        (0..count).map(|n| each(n * 7919 % count, "a".repeat(LEN / count - 80))).collect()
    };
    let items = many(1000, &|n, text| format!(r#"{{"NotificationRequestItem":{{"pspReference":"{text}\n{n}"}}}},"#));
    let parts = many(4000, &|_, text| format!("--B\r\nContent-Disposition: form-data; name=a\r\n\r\n{text}\r\n"));
    vec![
        ("one string", JSON, in_item("\"", "a", "\"")),
        ("escapes", JSON, in_item("\"", r"\n", "\"")),
        ("unicode escapes", JSON, in_item("\"", r"\u00e9", "\"")),
        ("escaped key", JSON, in_item("0,\"", r"\n", "\":0")),
        ("whitespace", JSON, in_item("", " ", "0")),
        ("digits", JSON, in_item("", "1", "")),
        ("escaped envelope", JSON, fill(envelope, r"\n", "\"}}")),
        ("empty arrays", JSON, fill(r#"{"notificationItems":["#, "[],", "[]]}")),
        ("many items", JSON, format!(r#"{{"notificationItems":[{}]}}"#, items.trim_end_matches(',')).into()),
        (
            "long message",
            JSON,
            format!(r#"{{"Message":"{}\n",{sns},"a":"{}"}}"#, "a".repeat(1_300_000), r"\n".repeat(350_000)).into(),
        ),
        (
            "escaped message",
            JSON,
            format!(r#"{{"Message":"{}",{sns},"a":"{}"}}"#, r"\n".repeat(650_000), r"\n".repeat(350_000)).into(),
        ),
        (
            "base64 payload",
            FORM,
            fill("bt_signature=a%7C00000000000000000000ffffffffffffffffffff&bt_payload=", "%2B", ""),
        ),
        ("tiny fields", FORM, fill("", "b&a&", "")),
        ("many fields", FORM, many(4000, &|n, text| format!("{text}%41{n}=+&")).into()),
        ("percent escapes", FORM, fill("timestamp=1&signature=00&token=", "%41", "")),
        ("plus signs", FORM, fill("timestamp=1&signature=00&token=", "+", "")),
        ("escaped payload", FORM, fill("payload=", "%4+", "")),
        ("many parts", MULTIPART, (parts + "--B--").into()),
        ("near boundaries", MULTIPART, fill("--B", "\r\n--", "")),
    ]
}

fn best_of(runs: usize, mut work: impl FnMut()) -> Duration {
    let time = |_| {
        let start = Instant::now();
        work();
        start.elapsed()
    };
    (0..runs).map(time).min().unwrap()
}
