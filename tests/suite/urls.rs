//! Schemes that sign the URL.

use axum::Router;
use axum::routing::post;
use http::{Method, Request};
use tower_webhook::{Scheme, Verifier, WebhookLayer};

use crate::support::{Edit, Endpoint, SECRET, Sender, URL, Vector, send};

fn senders() -> [Sender; 3] {
    [Scheme::twilio(), Scheme::square(), Scheme::hubspot()].map(Sender::new)
}

#[tokio::test]
async fn twilio_verifies_under_two_nests_behind_another_host() {
    let sender = Sender::new(Scheme::twilio());
    let head = Request::post("https://example.com/api/v1/sms?tenant=7");
    let request =
        sender.sign(head.header("content-type", "application/x-www-form-urlencoded"), "Body=hi+there&From=%2B1555");
    let request = request.with_uri("/api/v1/sms?tenant=7").with_header("host", "10.0.0.7:3000");

    for public_url in ["https://example.com", "https://example.com/", "https://example.com/api/v1/sms"] {
        let layer = WebhookLayer::new(sender.builder().public_url(public_url).build().unwrap());
        let app = Router::new()
            .nest("/api", Router::new().nest("/v1", Router::new().route("/sms", post(()).route_layer(layer))));
        assert_eq!(send(&app, request.clone()).await.status, 200, "{public_url}");
    }
}

#[tokio::test]
async fn a_twilio_vector_verifies_under_two_nests() {
    let vector = Vector::all().find(|vector| vector.name == "twilio/plain").unwrap();
    let verifier = Verifier::builder(Scheme::twilio()).secret(&vector.secret).public_url("https://example.com").build();
    let inner = Router::new().route("/", post(()).route_layer(WebhookLayer::new(verifier.unwrap())));
    let app = Router::new().nest("/hook", Router::new().nest("/{id}", inner));
    assert_eq!(send(&app, vector.request().with_header("host", "internal")).await.status, 200);
}

#[tokio::test]
async fn a_configured_path_stands_in_for_one_that_a_proxy_rewrote() {
    for sender in senders() {
        let request = sender.post("{}");
        let rewritten = format!("/internal?{}", request.uri().query().unwrap_or_default());
        assert_eq!(sender.endpoint().status(request.with_uri(rewritten.trim_end_matches('?'))).await, 200);
    }
}

#[tokio::test]
async fn forwarding_headers_are_never_trusted() {
    for sender in senders() {
        let request = sender.sign(Request::post("https://other.example/hooks"), "{}");
        let request = request.with_header("host", "other.example").with_header("x-forwarded-host", "other.example");
        assert_eq!(sender.endpoint().status(request).await, 401);
    }
}

#[tokio::test]
async fn no_query_parameter_goes_unsigned() {
    for sender in senders() {
        let endpoint = Endpoint::of(sender.builder().public_url(format!("{URL}?a=1")).build().unwrap());
        let request = sender.sign(Request::post(format!("{URL}?a=1")), "{}");
        assert_eq!(endpoint.status(request.clone()).await, 200);
        let uri = request.uri().to_string();
        assert_eq!(endpoint.status(request.clone().with_uri(&format!("{uri}&admin=1"))).await, 401);
        assert_eq!(endpoint.status(request.with_uri(&uri.replace("a=1", "a=2"))).await, 401);
    }
}

#[tokio::test]
async fn a_body_that_the_signature_does_not_reach_is_refused() {
    let twilio = Sender::new(Scheme::twilio());
    let get = twilio.sign(Request::get(URL), "");
    assert_eq!(twilio.endpoint().status(get.clone()).await, 200);
    assert_eq!(twilio.endpoint().status(get.clone().with_body("{}")).await, 401);
    let mut posted = get.with_body("{}");
    *posted.method_mut() = Method::POST;
    assert_eq!(twilio.endpoint().status(posted).await, 401);

    let relabelled = twilio.post("{}").with_header("content-type", "application/x-www-form-urlencoded");
    assert_eq!(twilio.endpoint().status(relabelled.with_body("")).await, 401);
}

#[tokio::test]
async fn bytes_cannot_move_between_the_url_and_the_body() {
    for sender in [Scheme::square(), Scheme::hubspot()].map(Sender::new) {
        let request = sender.sign(Request::post(format!("{URL}?n=12")), "{}");
        assert_eq!(sender.endpoint().status(request.clone().with_uri("/hooks?n=1").with_body("2{}")).await, 400);
        assert_eq!(sender.endpoint().status(request.with_uri("/hooks?n=12{}").with_body("")).await, 400);
    }
}

#[test]
fn the_public_url_is_required_and_checked_only_where_it_is_signed() {
    for sender in senders() {
        assert!(Verifier::new(sender.scheme.clone(), SECRET).unwrap_err().to_string().contains("set `public_url`"));
        for url in ["", "/hooks", "example.com/hooks", "ftp://example.com", "https://example.com:99999/"] {
            assert!(sender.builder().public_url(url).build().unwrap_err().to_string().contains("absolute"), "{url}");
        }
    }
    assert!(Sender::new(Scheme::github()).builder().public_url("nonsense").build().is_ok());
}

#[tokio::test]
async fn only_a_body_that_follows_the_url_directly_must_be_json() {
    let sender = Sender::new(tower_webhook::CustomScheme::new("acme", "x-sig", "{url}|{body}").build().unwrap());
    assert_eq!(sender.endpoint().status(sender.post("text")).await, 200);
    let square = Sender::new(Scheme::square());
    assert_eq!(square.endpoint().status(square.post("{}").with_body("text")).await, 400);
}
