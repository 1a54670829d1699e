//! The layer among extractors and other middleware.

use std::collections::HashMap;
use std::io::Write;

use axum::body::Body;
use axum::extract::Request;
use axum::middleware::{Next, from_fn};
use axum::routing::post;
use axum::{Extension, Form, Json, Router};
use bytes::Bytes;
use flate2::Compression;
use flate2::write::GzEncoder;
use http::{Method, StatusCode};
use serde_json::Value;
use tower::limit::ConcurrencyLimitLayer;
use tower::{Layer, Service, ServiceBuilder, ServiceExt, service_fn};
use tower_http::decompression::RequestDecompressionLayer;
use tower_http::limit::RequestBodyLimitLayer;
use tower_http::trace::TraceLayer;
use tower_webhook::{Rejection, RejectionKind, Scheme, VerifiedWebhook};

use crate::support::{Edit, Sender, framed, send};

fn sender() -> Sender {
    Sender::new(Scheme::hypeline()).id("msg_1")
}

#[tokio::test]
async fn extractors_sit_beside_the_proof() {
    let json = async |hook: VerifiedWebhook, Json(event): Json<Value>| format!("{} {}", hook.id().unwrap(), event["n"]);
    let form = async |Form(fields): Form<HashMap<String, String>>| fields["text"].clone();
    let bytes = async |Extension(hook): Extension<VerifiedWebhook>, body: Bytes| (hook.body() == &body).to_string();
    let app = Router::new().route("/json", post(json)).route("/form", post(form)).route("/bytes", post(bytes));
    let app = app.route_layer(sender().layer());

    assert_eq!(send(&app, sender().post(r#"{"n":7}"#).with_uri("/json")).await.body, "msg_1 7");
    assert_eq!(send(&app, sender().post_form("text=a+b%21").with_uri("/form")).await.body, "a b!");
    assert_eq!(send(&app, sender().post(&b"\xff"[..]).with_uri("/bytes")).await.body, "true");
}

#[tokio::test]
async fn a_raised_limit_reaches_axums_extractors() {
    let handler = async |Json(text): Json<String>| text.len().to_string();
    let app = Router::new().route("/hooks", post(handler).route_layer(sender().layer().body_limit(4 << 20)));
    let answer = send(&app, sender().post(format!("\"{}\"", "x".repeat(3 << 20)))).await;
    assert_eq!(answer.body, (3 << 20).to_string());
}

#[tokio::test]
async fn route_layer_leaves_404_and_405_alone() {
    let app = Router::new().route("/hooks", post(()).route_layer(sender().layer()));
    for (method, path, status) in
        [(Method::POST, "/other", 404), (Method::GET, "/hooks", 405), (Method::POST, "/hooks", 400)]
    {
        assert_eq!(send(&app, Request::builder().method(method).uri(path).body("").unwrap()).await.status, status);
    }
}

#[tokio::test]
async fn it_stacks_with_from_fn_trace_and_limits_on_both_sides() {
    let outside = async |request: Request, next: Next| {
        let response = next.run(request).await;
        ([("x-refused", response.extensions().get::<Rejection>().is_some().to_string())], response)
    };
    let inside = async |hook: VerifiedWebhook, request: Request, next: Next| {
        ([("x-id", hook.id().unwrap().to_owned())], next.run(request).await)
    };
    let stack = ServiceBuilder::new()
        .layer(TraceLayer::new_for_http())
        .layer(from_fn(outside))
        .layer(ConcurrencyLimitLayer::new(1))
        .layer(sender().layer())
        .layer(ConcurrencyLimitLayer::new(1))
        .layer(TraceLayer::new_for_http())
        .layer(from_fn(inside));
    let app = Router::new().route("/hooks", post(()).route_layer(stack));

    for _ in 0..2 {
        let answer = send(&app, sender().post("{}")).await;
        assert_eq!((answer.status, answer.headers["x-id"].to_str().unwrap()), (200, "msg_1"));
        let answer = send(&app, sender().post("{}").with_body("[]")).await;
        assert_eq!((answer.status, answer.headers["x-refused"].to_str().unwrap()), (401, "true"));
    }
}

#[tokio::test]
async fn decompression_goes_outside_and_the_limit_counts_its_output() {
    let gzipped = |body: &[u8]| {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(body).unwrap();
        sender().post(body.to_vec()).with_header("content-encoding", "gzip").with_body(encoder.finish().unwrap())
    };
    let stack = ServiceBuilder::new().layer(RequestDecompressionLayer::new()).layer(sender().layer().body_limit(1000));
    let app = Router::new().route("/hooks", post(async |body: String| body).route_layer(stack));

    assert_eq!(send(&app, gzipped(b"{}")).await.body, "{}");
    assert_eq!(send(&app, gzipped(&[0; 10_000])).await.status, 413);
    assert_eq!(sender().endpoint().status(gzipped(b"{}")).await, 401);
}

#[tokio::test]
async fn an_outer_body_limit_is_a_413_too() {
    let app =
        Router::new().route("/hooks", post(()).route_layer(sender().layer())).layer(RequestBodyLimitLayer::new(1));
    let answer = send(&app, sender().post("{}").with_body(framed(["{}".into()]))).await;
    assert_eq!(answer.refusal(), (413, RejectionKind::BodyTooLarge));
}

/// Both panic if a clone that was not made ready is called.
#[tokio::test]
async fn the_service_that_was_made_ready_is_the_one_called() {
    let handler = service_fn(async |_: Request| Ok::<_, tower::BoxError>(StatusCode::CREATED));
    let mut service = ServiceBuilder::new().layer(sender().layer()).buffer(1).concurrency_limit(1).service(handler);
    let mut limited = ServiceBuilder::new().layer(sender().layer()).concurrency_limit(1).service(handler);
    for (body, status) in [("{}", 201), ("[]", 401), ("{}", 201)] {
        let request = || sender().post("{}").with_body(Body::from(body));
        assert_eq!(
            ServiceExt::<Request>::ready(&mut service).await.unwrap().call(request()).await.unwrap().status(),
            status
        );
        assert_eq!(
            ServiceExt::<Request>::ready(&mut limited).await.unwrap().call(request()).await.unwrap().status(),
            status
        );
    }
}

#[tokio::test]
async fn the_inner_error_comes_back_unchanged() {
    let service = sender().layer().layer(service_fn(async |_: Request| Err::<(), _>(42_u8)));
    assert_eq!(service.oneshot(sender().post("{}").map(http_body_util::Full::new)).await.unwrap_err(), 42);
}

#[test]
fn the_inner_service_can_be_reached() {
    let mut service = tower::Layer::layer(&Sender::new(Scheme::github()).layer(), 1);
    *service.get_mut() += 1;
    assert_eq!((*service.get_ref(), service.into_inner()), (2, 2));
}
