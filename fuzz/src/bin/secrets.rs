//! Any file as a secret. It is refused, or gives a key that both sides agree on.
#![no_main]

use std::{env, fs, process};

use libfuzzer_sys::fuzz_target;
use tower_webhook::{Scheme, Secret};
use tower_webhook_fuzz::{EVENT, builder, post, signer, verify};

fuzz_target!(|input: (u8, u8, &[u8])| {
    let (scheme, prefix, contents) = input;
    let schemes: Vec<_> = Scheme::builtins().collect();
    let scheme = &schemes[usize::from(scheme) % schemes.len()];
    let prefix = ["", "whsec_", "whpk_", "whsk_", "v1,whsec_"][usize::from(prefix % 5)];

    let path = env::temp_dir().join(format!("tower-webhook-fuzz-{}", process::id()));
    fs::write(&path, [prefix.as_bytes(), contents].concat()).unwrap();
    let secret = Secret::from_file(&path);
    fs::remove_file(&path).unwrap();
    let Ok(secret) = secret else { return };

    let build = |secret: Secret| builder(scheme.clone(), secret).build();
    let verifier = build(secret.clone());
    let Ok(signer) = signer(scheme.clone(), secret) else { return };
    let verifier = match signer.public_key().map_or(verifier, |key| build(key.into())) {
        // Only a verifier minds these.
        Err(error) if error.to_string().contains("on purpose") => return,
        verifier => verifier.unwrap(),
    };
    // Not every secret can be sent as a token.
    let Ok(request) = signer.sign(post(EVENT)) else { return };
    assert!(verify(&verifier, request).is_ok());
});
