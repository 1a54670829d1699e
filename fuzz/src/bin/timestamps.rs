//! Genuine signatures over any timestamp text, in each format.
#![no_main]

use std::time::{Duration, UNIX_EPOCH};

use http::HeaderValue;
use libfuzzer_sys::fuzz_target;
use tower_webhook::TimestampFormat::{HttpDate, Millis, Rfc3339, Seconds, SecondsOrMillis};
use tower_webhook::{CustomScheme, Location};
use tower_webhook_fuzz::{SECRET, builder, hex_mac, now, post, splice};

fuzz_target!(|input: (u8, bool, u16, u8, &[u8])| {
    let (format, is_off, at, len, patch) = input;
    let (format, sample) = [
        (Seconds, "1800000000"),
        (Millis, "1800000000000"),
        (SecondsOrMillis, "1800000000"),
        (Rfc3339, "2027-01-15T08:00:00.5+00:00"),
        (HttpDate, "Fri, 15 Jan 2027 08:00:00 GMT"),
    ][usize::from(format % 5)];
    let text = splice(sample.as_bytes(), at, len, patch);
    let Ok(value) = HeaderValue::from_bytes(&text) else { return };

    let scheme = CustomScheme::new("fuzz", "x-sig", "{timestamp}|{body}").timestamp(Location::header("x-time"));
    let tolerance = if is_off { Duration::MAX } else { Duration::from_secs(300) };
    let verifier =
        builder(scheme.timestamp_format(format).build().unwrap(), SECRET).tolerance(tolerance).build().unwrap();
    let (mut parts, body) = post("").into_parts();
    parts.headers.insert("x-sig", hex_mac(&[&text, &b"|"[..]].concat()).parse().unwrap());
    parts.headers.insert("x-time", value);

    let Ok(hook) = verifier.verify(&parts, body.clone()) else {
        return assert!(!verifier.explain(&parts, &body).is_empty());
    };
    let time = hook.timestamp().unwrap();
    assert!(now().duration_since(time).unwrap_or_else(|ahead| ahead.duration()) <= tolerance);
    // A number has one spelling.
    let since_epoch = time.duration_since(UNIX_EPOCH).unwrap();
    let spellings = [since_epoch.as_secs().to_string(), since_epoch.as_millis().to_string()];
    assert!(
        format == Rfc3339
            || (format == HttpDate && text.len() == sample.len())
            || spellings.iter().any(|spelling| spelling.as_bytes() == text)
    );
});
