//! What the signer makes, against vectors that it had no part in.

use http::Request;
use tower_webhook::{CustomScheme, Location, Scheme, Signer};

use crate::support::{Edit, SECRET, Sender, Vector, at};

#[test]
fn it_reproduces_the_signatures_of_the_vectors() {
    for (provider, header, id_header) in [
        ("hook-mesh", "webhook-signature", Some("webhook-id")),
        ("hypeline", "webhook-signature", Some("webhook-id")),
        ("hooksniff", "webhook-signature", Some("webhook-id")),
        ("svix", "svix-signature", Some("svix-id")),
        ("hostedhooks", "hostedhooks-signature", None),
        ("github", "x-hub-signature-256", None),
        ("slack", "x-slack-signature", None),
        ("shopify", "x-shopify-hmac-sha256", None),
    ] {
        let vector = Vector::all().find(|vector| vector.name == format!("{provider}/plain")).unwrap();
        let theirs = vector.request();
        let (parts, body) = theirs.clone().into_parts();
        let hook = vector.verifier(provider.parse().unwrap()).unwrap().verify(&parts, body.clone()).unwrap();

        let signer = Signer::new(provider.parse().unwrap(), &vector.secret).unwrap();
        let signer = signer.timestamp(hook.timestamp().unwrap_or(at(vector.now)));
        let signer = signer.id(id_header.map_or("any".to_owned(), |name| theirs.header(name)));
        let ours = signer.sign(Request::new(body)).unwrap();
        assert_eq!(ours.header(header), theirs.header(header).replace(", ", ","), "{provider}");
    }
}

#[test]
fn each_request_gets_a_new_id_unless_one_is_set() {
    let sender = Sender::new(Scheme::hypeline());
    assert_ne!(sender.post("{}").header("webhook-id"), sender.post("{}").header("webhook-id"));
    assert_eq!(sender.id("mine").post("{}").header("webhook-id"), "mine");
}

#[test]
fn a_header_that_the_signer_writes_is_signed_as_it_is_sent() {
    let scheme = |template| CustomScheme::new("acme", "x-sig", template);
    let header = || Location::header("x-a");
    // Each MAC's start is from `printf %s <content> | openssl dgst -sha256 -hmac key`.
    let found = [
        (scheme("{header:x-a}:{body}").id(header()), "3525482e704cdf40"),
        (scheme("{id}:{header:x-a}:{body}").id(header()), "a4eb3f6154a55407"),
        (scheme("{timestamp}:{header:x-a}:{body}").timestamp(header()), "c376d508570c3059"),
        (scheme("{timestamp}:{id}:{body}").timestamp(header()).id(header()), "c376d508570c3059"),
        (scheme("{header:content-length}:{body}"), "fdecc381e73e4723"),
    ]
    .map(|(scheme, mac)| {
        let signer = Signer::new(scheme.build().unwrap(), "key").unwrap().id("one").timestamp(at(1_800_000_000));
        let request = Request::post("/").header("x-a", "old").header("content-length", 9).body("{}").unwrap();
        signer.sign(request).unwrap().header("x-sig").starts_with(mac)
    });
    assert_eq!(found, [true; 5]);
}

#[test]
fn a_request_that_the_sender_could_not_send_is_an_error() {
    for (scheme, id, reason) in [
        (Scheme::twilio(), "a", "public URL"),
        (Scheme::linear(), "a", "JSON object"),
        (Scheme::hypeline(), "a\nb", "header"),
        (Scheme::hypeline(), "a.1800000000", "neighbour"),
    ] {
        let error = Signer::new(scheme, SECRET).unwrap().id(id).sign(Request::new("text")).unwrap_err().to_string();
        assert!(error.contains(reason), "{error}");
    }
}

/// The key pair is that of RFC 8032's first test.
#[cfg(feature = "ed25519")]
#[test]
fn an_ed25519_seed_gives_its_public_key_in_the_schemes_own_form() {
    let signer =
        Signer::new(Scheme::discord(), "9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60").unwrap();
    assert_eq!(signer.public_key(), Some("d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a"));
    let signer = Signer::new(Scheme::svix(), "whsk_nWGxne/9WmC6hEr0kuwsxERJxWl7MmkZcDusAxyuf2A=").unwrap();
    assert_eq!(signer.public_key(), Some("whpk_11qYAYKxCrfVS/7TyWQHOg7hcvPapiMlrwIaaPcHURo="));
}
