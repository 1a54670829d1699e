//! Edits a JSON body. Whatever we read from one that passes, `serde_json` reads too.
#![no_main]

use bytes::Bytes;
use libfuzzer_sys::fuzz_target;
use serde_json::Value;
use tower_webhook::Scheme;
use tower_webhook_fuzz::{EVENT, pair, post, splice, verify};

const SIGNED: [&str; 8] = [
    "/notificationItems/0/NotificationRequestItem/pspReference",
    "/notificationItems/0/NotificationRequestItem/originalReference",
    "/notificationItems/0/NotificationRequestItem/merchantAccountCode",
    "/notificationItems/0/NotificationRequestItem/merchantReference",
    "/notificationItems/0/NotificationRequestItem/amount/value",
    "/notificationItems/0/NotificationRequestItem/amount/currency",
    "/notificationItems/0/NotificationRequestItem/eventCode",
    "/notificationItems/0/NotificationRequestItem/success",
];

type Splice<'a> = (u16, u8, &'a [u8]);

fuzz_target!(|input: (u8, Vec<Splice<'_>>)| {
    let (scheme, edits) = input;
    let schemes = [Scheme::adyen, Scheme::mailgun, Scheme::hookstack, Scheme::linear, Scheme::stripe];
    let scheme = schemes[usize::from(scheme) % schemes.len()]();
    let (signer, verifier) = pair(scheme.clone());
    let edit = |body: &[u8]| edits.iter().fold(body.to_vec(), |body, &(at, len, patch)| splice(&body, at, len, patch));
    let parse = |body: &[u8]| serde_json::from_slice::<Value>(body);

    // The sender's own edits.
    if let Ok(request) = signer.sign(post(edit(EVENT.as_bytes()))) {
        let hook = verify(&verifier, request).unwrap();
        if let ("stripe", Some(id), Ok(body)) = (scheme.name(), hook.id(), parse(hook.body())) {
            assert!(body["id"] == id || body["id"] == parse(id.as_bytes()).unwrap());
        }
    }

    // Edits on the way.
    let genuine = signer.sign(post(EVENT)).unwrap();
    let (parts, body) = genuine.clone().map(|body| edit(&body).into()).into_parts();
    let Ok(hook) = verifier.verify(&parts, Bytes::clone(&body)) else {
        return assert!(!verifier.explain(&parts, &body).is_empty());
    };
    let pointers: &[&str] = match scheme.name() {
        "adyen" => &SIGNED,
        "mailgun" => &["/signature/timestamp", "/signature/token"],
        _ => return assert_eq!(hook.body(), genuine.body()),
    };
    let (Ok(theirs), Ok(ours)) = (parse(hook.body()), parse(genuine.body())) else { return };
    let text = |value: Option<&Value>| match value {
        None | Some(Value::Null) => String::new(),
        Some(Value::String(text)) => text.clone(),
        Some(other) => other.to_string(),
    };
    for pointer in pointers {
        assert_eq!(text(theirs.pointer(pointer)), text(ours.pointer(pointer)));
    }
});
