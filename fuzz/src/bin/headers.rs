//! Edits the headers of a genuine delivery. No edit may make another body pass.
#![no_main]

use std::sync::LazyLock;

use bytes::Bytes;
use http::{HeaderValue, Request};
use libfuzzer_sys::fuzz_target;
use tower_webhook::{Scheme, Verifier};
use tower_webhook_fuzz::{EVENT, pair, post, splice, verify};

static GENUINE: LazyLock<Vec<(Verifier, Request<Bytes>)>> = LazyLock::new(|| {
    Scheme::builtins().map(pair).map(|(signer, verifier)| (verifier, signer.sign(post(EVENT)).unwrap())).collect()
});

/// Which header, whether to repeat it, and the splice.
type Edit<'a> = (u8, bool, u16, u8, &'a [u8]);

fuzz_target!(|input: (u8, bool, Vec<Edit<'_>>)| {
    let (scheme, explains, edits) = input;
    let (verifier, genuine) = &GENUINE[usize::from(scheme) % GENUINE.len()];
    let mut request = genuine.clone();
    for (header, repeats, at, len, patch) in edits {
        let (name, value) = genuine.headers().iter().nth(usize::from(header) % genuine.headers().len()).unwrap();
        let Ok(value) = HeaderValue::try_from(splice(value.as_bytes(), at, len, patch)) else { return };
        if !repeats {
            request.headers_mut().remove(name);
        }
        request.headers_mut().append(name, value);
    }

    let verdict = verify(verifier, request.clone());
    if verdict.as_ref().is_ok_and(|hook| hook.covers_body()) {
        assert!(verify(verifier, request.clone().map(|_| "{}".into())).is_err());
    }
    if explains {
        let (parts, body) = request.into_parts();
        assert_eq!(verifier.explain(&parts, &body).is_empty(), verdict.is_ok());
    }
});
