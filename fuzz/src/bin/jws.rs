//! Signs any header and claims with the right key, and edits the token. What passes says, to another
//! parser too, what the scheme requires.
#![no_main]

use std::sync::LazyLock;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD as BASE64, Engine};
use libfuzzer_sys::fuzz_target;
use serde_json::Value;
use tower_webhook::{CustomScheme, Scheme, Verifier};
use tower_webhook_fuzz::{Splice, hex_mac, pair, post, splice, verify};

const HEADER: &str = r#"{"alg":"HS256","typ":"JWT"}"#;
const DIGEST: &str = "44136fa355b3678a1146ad16f7e8649e94fb4fc21fe77e8310c060f61caaff8a";
static VERIFIERS: LazyLock<[Verifier; 3]> = LazyLock::new(|| {
    [Scheme::netlify(), Scheme::apple_app_store(), CustomScheme::body_jwt("fuzz").issuer("netlify").build().unwrap()]
        .map(|it| pair(it).1)
});

fuzz_target!(|edits: [Splice<'_>; 3]| {
    let edit = |index: usize, text: &str| splice(text.as_bytes(), edits[index].0, edits[index].1, edits[index].2);
    let claims = format!(
        r#"{{"iss":"netlify","exp":1800000000,"sha256":"{DIGEST}","signedDate":1,"data":{{"environment":"Sandbox"}}}}"#
    );
    let (header, claims) = (edit(0, HEADER), edit(1, &claims));
    let signed = format!("{}.{}", BASE64.encode(&header), BASE64.encode(&claims));
    let token = edit(2, &format!("{signed}.{}", BASE64.encode(const_hex::decode(hex_mac(signed.as_bytes())).unwrap())));
    assert!(verify(&VERIFIERS[1], post([br#"{"signedPayload":""#, &token[..], br#""}"#].concat())).is_err());

    if let Ok(hook) = verify(&VERIFIERS[2], post(&token)) {
        assert!(token.starts_with(signed.as_bytes()) && *hook.payload() == claims);
    }

    let (mut request, Ok(value)) = (post("{}"), token.clone().try_into()) else { return };
    request.headers_mut().insert("x-webhook-signature", value);
    if verify(&VERIFIERS[0], request).is_err() {
        return;
    }
    assert!(token.trim_ascii().starts_with(signed.as_bytes()));
    // A member that we do not read may be beyond `Value`, as a huge number is.
    let (Ok(header), Ok(claims)) = (serde_json::from_slice::<Value>(&header), serde_json::from_slice::<Value>(&claims))
    else {
        return;
    };
    assert!(header["alg"] == "HS256" && header.get("crit").is_none() && claims["iss"] == "netlify");
    assert!(claims["sha256"].as_str().unwrap().eq_ignore_ascii_case(DIGEST));
    assert!(claims.get("exp").is_none_or(|exp| exp.as_f64().unwrap() >= 1_799_999_939.0));
});
