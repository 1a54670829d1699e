//! Public-key senders with their keys at hand, beside the bare check of the same signature.

use std::hint::black_box;
use std::time::{Duration, UNIX_EPOCH};

use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::rsa::KeySize;
use aws_lc_rs::signature::{self, EcdsaKeyPair, KeyPair, ParsedPublicKey, RsaKeyPair};
use base64::prelude::{BASE64_STANDARD, Engine};
use bytes::Bytes;
use http::{Request, Response};
use serde_json::Value;
use tower_webhook::{Verifier, VerifierBuilder};

use crate::contenders::{Contender, contender};

/// The test vector called `name`, whose key is fetched or checked once before the timing.
pub fn public_key(name: &str, is_rsa: bool) -> Vec<Contender> {
    let vectors = include_str!("../../tests/vectors/public-key.jsonl").lines();
    let vector =
        vectors.map(|line| serde_json::from_str::<Value>(line).unwrap()).find(|it| it["name"] == name).unwrap();
    let text = |key: &str| vector[key].as_str();
    let (now, pages) = (UNIX_EPOCH + Duration::from_secs(vector["now"].as_u64().unwrap()), vector["fetch"].clone());
    let fetcher = move |request: Request<Bytes>| {
        std::future::ready(Ok(Response::new(pages[request.uri().to_string()].as_str().unwrap().to_owned().into())))
    };
    let mut builder = Verifier::builder(text("provider").unwrap().parse().unwrap()).clock(move || now).fetcher(fetcher);
    builder = text("secret").filter(|secret| !secret.is_empty()).into_iter().fold(builder, VerifierBuilder::secret);
    builder = text("audience").into_iter().fold(builder, VerifierBuilder::audience);
    builder = text("service_account").into_iter().fold(builder, VerifierBuilder::service_account);
    builder = text("credentials").into_iter().fold(builder, VerifierBuilder::credentials);
    let verifier = text("trust_root").into_iter().fold(builder, VerifierBuilder::trust_root).build().unwrap();

    let headers: Vec<(String, String)> = serde_json::from_value(vector["headers"].clone()).unwrap();
    let head = headers.iter().fold(Request::post("/"), |head, (name, value)| head.header(name, value));
    let (parts, body) =
        head.body(Bytes::from(BASE64_STANDARD.decode(text("body_base64").unwrap()).unwrap())).unwrap().into_parts();
    tokio::runtime::Runtime::new().unwrap().block_on(verifier.verify_async(&parts, body.clone())).unwrap();
    vec![
        bare_check(body.clone(), is_rsa),
        contender("tower-webhook", move || drop(black_box(verifier.verify(&parts, body.clone()).unwrap()))),
    ]
}

/// With a key of the same kind that is parsed once.
fn bare_check(message: Bytes, is_rsa: bool) -> Contender {
    let (key, signature) = if is_rsa {
        let (pair, mut signature) = (RsaKeyPair::generate(KeySize::Rsa2048).unwrap(), vec![0; 256]);
        pair.sign(&signature::RSA_PKCS1_SHA256, &SystemRandom::new(), &message, &mut signature).unwrap();
        (ParsedPublicKey::new(&signature::RSA_PKCS1_2048_8192_SHA256, pair.public_key()), signature)
    } else {
        let pair = EcdsaKeyPair::generate(&signature::ECDSA_P256_SHA256_FIXED_SIGNING).unwrap();
        let signature = pair.sign(&SystemRandom::new(), &message).unwrap().as_ref().to_vec();
        (ParsedPublicKey::new(&signature::ECDSA_P256_SHA256_FIXED, pair.public_key()), signature)
    };
    let key = key.unwrap();
    contender("bare check", move || key.verify_sig(black_box(&message), &signature).unwrap())
}
