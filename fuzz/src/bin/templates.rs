//! Any description of a scheme. If it builds, what is signed verifies, and no other split of the
//! same bytes between a header and the body does.
#![no_main]

use http::HeaderValue;
use libfuzzer_sys::fuzz_target;
use tower_webhook::TimestampFormat::{HttpDate, Iso8601, Millis, Rfc3339, Seconds, SecondsOrMillis};
use tower_webhook::{CustomScheme, Location};
use tower_webhook_fuzz::{pair, post, verify};

const FIELDS: [&str; 7] = ["", "{body}", "{timestamp}", "{id}", "{method}", "{url}", "{header:x-a}"];

type Description<'a> = (Vec<(u8, &'a str)>, &'a str, Option<char>, u8, u8, &'a str);
type HeaderAndBody<'a> = (&'a [u8], &'a [u8]);

fuzz_target!(|input: (Description<'_>, [HeaderAndBody<'_>; 2])| {
    let ((pieces, prefix, separator, format, place, key), [sent, other]) = input;
    let template: String = pieces.iter().flat_map(|&(field, text)| [FIELDS[usize::from(field) % 7], text]).collect();
    let start = if place < 200 { CustomScheme::new } else { CustomScheme::in_query };
    let mut scheme = start("fuzz", "x-sig", &template)
        .head_handshake(place % 2 == 0)
        .prefix(prefix)
        .timestamp_format([Seconds, Millis, SecondsOrMillis, Rfc3339, Iso8601, HttpDate][usize::from(format % 6)]);
    scheme = separator.into_iter().fold(scheme, CustomScheme::separator);
    scheme = match place % 5 {
        0 => scheme,
        1 => scheme.timestamp(Location::header(key)),
        2 => scheme.timestamp(Location::entry(key)),
        3 => scheme.timestamp(Location::position(format / 64)),
        _ => scheme.timestamp(Location::json(key)),
    };
    if template.contains("{id}") {
        scheme = scheme.id(Location::header("x-id"));
    }
    let Ok(scheme) = scheme.build() else { return };

    let (signer, verifier) = pair(scheme);
    let (Ok(sent_value), Ok(other_value)) = (HeaderValue::from_bytes(sent.0), HeaderValue::from_bytes(other.0)) else {
        return;
    };
    let mut request = post(sent.1);
    request.headers_mut().insert("x-a", sent_value);
    let Ok(mut request) = signer.sign(request) else { return };
    let body = verify(&verifier, request.clone()).unwrap().body().clone();

    request.headers_mut().insert("x-a", other_value);
    assert!(body == other.1 || verify(&verifier, request.map(|_| other.1.to_vec().into())).is_err());
});
