//! Edits a signed multipart form. If it still passes, axum's parser finds no other signed values in it.
#![no_main]

use bytes::Bytes;
use futures_util::{FutureExt, stream};
use libfuzzer_sys::fuzz_target;
use tower_webhook::Scheme;
use tower_webhook_fuzz::{Splice, pair, post, splice, verify};

const FORM: &str = "--B\r\nContent-Disposition: form-data; name=\"a\"; filename=\"b\"\r\n\r\ntext\r\n--B--\r\n";

fuzz_target!(|edits: Vec<Splice<'_>>| {
    let (signer, verifier) = pair(Scheme::mailgun());
    let mut request = post(FORM);
    request.headers_mut().insert("content-type", "multipart/form-data; boundary=B".parse().unwrap());
    let edit = |body: Bytes| edits.iter().fold(body, |body, &(at, len, patch)| splice(&body, at, len, patch).into());
    let Ok(hook) = verify(&verifier, signer.sign(request).unwrap().map(edit)) else { return };

    let mut form = multer::Multipart::new(stream::iter([std::io::Result::Ok(hook.body().clone())]), "B");
    while let Ok(Some(field)) = form.next_field().now_or_never().unwrap() {
        let expected = match field.name() {
            Some("timestamp") => "1800000000",
            Some("token") => "msg_1",
            _ => continue,
        };
        assert_eq!(field.bytes().now_or_never().unwrap().unwrap(), expected);
    }
});
