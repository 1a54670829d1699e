//! Limits on what is parsed before the signature is checked.

use serde_json::json;
use tower_webhook::RejectionKind::MalformedBody;
use tower_webhook::Scheme;

use crate::support::{Edit, Sender};

#[tokio::test]
async fn a_form_has_at_most_4096_fields() {
    let form = |fields| (0..fields).map(|n| format!("f{n}=1")).collect::<Vec<_>>().join("&");
    for (scheme, own_fields) in [(Scheme::twilio(), 0), (Scheme::mailgun(), 3)] {
        let sender = Sender::new(scheme);
        let full = sender.post_form(form(4096 - own_fields));
        assert_eq!(sender.endpoint().status(full.clone()).await, 200);
        assert_eq!(sender.endpoint().send(full.replacing("f0=1", "f0=1&g=1")).await.refusal(), (400, MalformedBody));
    }

    let sender = Sender::new(Scheme::mailgun());
    let part = "--B\r\nContent-Disposition: form-data; name=a\r\n\r\n\r\n";
    let head = http::Request::post("/").header("content-type", "multipart/form-data; boundary=B");
    let full = sender.sign(head, part.repeat(4093) + "--B--");
    assert_eq!(sender.endpoint().status(full.clone()).await, 200);
    assert_eq!(sender.endpoint().status(full.replacing("--B--", &format!("{part}--B--"))).await, 400);
}

#[tokio::test]
async fn an_adyen_batch_has_at_most_1000_items_with_short_fields() {
    let sender = Sender::new(Scheme::adyen());
    let items: Vec<_> =
        (0..1000).map(|n| json!({ "NotificationRequestItem": { "pspReference": n.to_string() } })).collect();
    let full = sender.post(json!({ "notificationItems": items }).to_string());
    assert_eq!(sender.endpoint().status(full.clone()).await, 200);
    let over = full.replacing("[", r#"[{"NotificationRequestItem":{}},"#);
    assert_eq!(sender.endpoint().send(over).await.refusal(), (400, MalformedBody));

    let long = sender.event("x").replacing("Shop", &"a".repeat(9000));
    assert_eq!(sender.endpoint().send(long).await.refusal(), (400, MalformedBody));
}

#[tokio::test]
async fn unverified_json_has_at_most_50_000_values() {
    for sender in [Scheme::adyen(), Scheme::mailgun()].map(Sender::new) {
        for (values, status) in [(49_000, 200), (50_000, 400)] {
            let padding = format!(r#""a":[{}0],"eventCode""#, "0,".repeat(values));
            assert_eq!(sender.endpoint().status(sender.event("x").replacing(r#""eventCode""#, &padding)).await, status);
        }
    }
}
