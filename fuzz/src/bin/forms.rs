//! Edits a signed form. If it still passes, a handler's parser reads the signed values from it.
#![no_main]

use std::collections::BTreeSet;

use libfuzzer_sys::fuzz_target;
use tower_webhook::Scheme;
use tower_webhook_fuzz::{pair, post, splice, verify};

fuzz_target!(|input: (u8, &str, u16, u8, &[u8])| {
    let (scheme, text, at, len, patch) = input;
    let scheme = [Scheme::gitea, Scheme::mailgun, Scheme::twilio, Scheme::mandrill][usize::from(scheme % 4)]();
    let (signer, verifier) = pair(scheme.clone());
    let mut request =
        post(format!("{}={text}", if scheme == Scheme::mandrill() { "mandrill_events" } else { "payload" }));
    request.headers_mut().insert("content-type", "application/x-www-form-urlencoded".parse().unwrap());
    let Ok(request) = signer.sign(request) else { return };

    let original = verify(&verifier, request.clone()).unwrap();
    let Ok(edited) = verify(&verifier, request.map(|body| splice(&body, at, len, patch).into())) else { return };
    let signed_values = |body: &[u8]| -> Vec<String> {
        let fields = form_urlencoded::parse(body).map(|(name, value)| [name.into_owned(), value.into_owned()]);
        match scheme.name() {
            "mandrill" => fields.filter(|[name, _]| name == "mandrill_events").flatten().collect(),
            "gitea" => fields.flatten().collect(),
            "mailgun" => {
                let signed: BTreeSet<_> = fields.filter(|[name, _]| name == "timestamp" || name == "token").collect();
                signed.into_iter().flatten().collect()
            }
            // Twilio has no delimiters, so only the bytes that it joins are fixed.
            _ => vec![fields.collect::<BTreeSet<_>>().into_iter().flatten().collect()],
        }
    };
    let (theirs, ours) = (signed_values(edited.body()), signed_values(original.body()));
    // The handler's parser replaces bytes that are not UTF-8, which changes how they sort and join.
    let is_lossy = |values: &[String]| values.concat().contains(char::REPLACEMENT_CHARACTER);
    assert!(theirs == ours || (scheme == Scheme::twilio() && (is_lossy(&theirs) || is_lossy(&ours))));
});
