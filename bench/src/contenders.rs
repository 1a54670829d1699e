//! The ways to check a delivery that are compared. The first of each list is the baseline.

use std::convert::Infallible;
use std::hint::black_box;
use std::pin::{Pin, pin};
use std::task::{Context, Poll, Waker};

use axum::body::Body;
use axum::error_handling::HandleErrorLayer;
use axum::extract::DefaultBodyLimit;
use axum::routing::{MethodRouter, post};
use axum::{BoxError, Router};
use bytes::Bytes;
use hmac::{Hmac, KeyInit, Mac};
use http::{Request, StatusCode};
use http_body::Frame;
use http_body_util::Full;
use sha2::Sha256;
use tower::Service;
use tower::util::MapRequestLayer;
use tower_github_webhook::ValidateGitHubWebhookLayer;
use tower_webhook::{Scheme, Verifier, WebhookLayer};
use webhook_verify::Provider;
use webhook_verify::tower::VerifyLayer;

use crate::{SECRET, delivery};

/// Checks one delivery each time it is called, and panics on the wrong verdict.
pub struct Contender {
    pub name: &'static str,
    pub run: Box<dyn FnMut()>,
}

pub(crate) fn contender(name: &'static str, run: impl FnMut() + 'static) -> Contender {
    Contender { name, run: Box::new(run) }
}

/// Keyed once, and cloned for each message.
fn bare_hmac() -> impl Fn(&[u8]) {
    let keyed = Hmac::<Sha256>::new_from_slice(SECRET.as_bytes()).unwrap();
    move |message| {
        black_box(black_box(&keyed).clone().chain_update(message).finalize());
    }
}

fn hmac_of(body: Bytes) -> Contender {
    let hmac = bare_hmac();
    contender("bare HMAC", move || hmac(&body))
}

/// Standard Webhooks, with no server around it.
pub fn verifiers(len: usize) -> Vec<Contender> {
    let request = delivery(Scheme::standard_webhooks(), len);
    let copy = || request.clone().into_parts();
    let ours = Verifier::new(Scheme::standard_webhooks(), SECRET).unwrap();
    let reference = standardwebhooks::Webhook::new(SECRET).unwrap();
    let secret = webhook_verify::Secret::new(SECRET);
    let [(a, a_body), (b, b_body), (c, c_body)] = [copy(), copy(), copy()];
    vec![
        hmac_of(request.body().clone()),
        contender("tower-webhook", move || drop(black_box(ours.verify(black_box(&a), a_body.clone()).unwrap()))),
        contender("webhook-verify", move || {
            let options = webhook_verify::VerifyOptions::default();
            webhook_verify::verify(Provider::StandardWebhooks, black_box(&b.headers), &b_body, &secret, options)
                .unwrap();
        }),
        contender("standardwebhooks", move || reference.verify(&c_body, black_box(&c.headers)).unwrap()),
    ]
}

/// A refusal of 160 well-formed, wrong signatures.
pub fn wrong_signatures(len: usize) -> Vec<Contender> {
    let (mut parts, body) = delivery(Scheme::standard_webhooks(), len).into_parts();
    let list = format!("v1,{}= ", "A".repeat(43)).repeat(160);
    parts.headers.insert("webhook-signature", list.trim_end().parse().unwrap());
    let ours = Verifier::new(Scheme::standard_webhooks(), SECRET).unwrap();
    vec![
        hmac_of(body.clone()),
        contender("tower-webhook", move || assert_eq!(ours.verify(&parts, body.clone()).unwrap_err().status(), 401)),
    ]
}

/// GitHub, on an axum route whose handler takes the body. It arrives in frames of `frame_len`.
pub fn routes(len: usize, frame_len: usize) -> Vec<Contender> {
    let request = delivery(Scheme::github(), len);
    let caller = |route| caller(route, request.clone(), frame_len);
    let (mut plain, hmac, body) = (caller(handler()), bare_hmac(), request.body().clone());
    let ours = WebhookLayer::new(Verifier::new(Scheme::github(), SECRET).unwrap());
    let theirs = VerifyLayer::<Full<Bytes>>::new(Provider::GitHub, webhook_verify::Secret::new(SECRET));
    let theirs = (HandleErrorLayer::new(async |_: BoxError| StatusCode::BAD_REQUEST), theirs);
    vec![
        contender("route and bare HMAC", move || {
            plain();
            hmac(&body);
        }),
        contender("tower-webhook", caller(handler().route_layer(ours))),
        contender("webhook-verify", caller(handler().route_layer(theirs))),
        contender("tower-github-webhook", caller(handler().route_layer(ValidateGitHubWebhookLayer::new(SECRET)))),
    ]
}

/// The baseline of [`routes`] behind a layer that only adds two extensions, as ours must.
pub fn least_layer(len: usize) -> Contender {
    let request = delivery(Scheme::github(), len);
    let layer = MapRequestLayer::new(|mut request: Request<Body>| {
        DefaultBodyLimit::max(usize::MAX).apply(&mut request);
        request.extensions_mut().insert(0_u8);
        request
    });
    let (hmac, body) = (bare_hmac(), request.body().clone());
    let mut call = caller(handler().route_layer(layer), request, len);
    contender("the least layer", move || {
        call();
        hmac(&body);
    })
}

fn handler() -> MethodRouter {
    post(async |body: Bytes| drop(black_box(body)))
}

fn caller(route: MethodRouter, request: Request<Bytes>, frame_len: usize) -> impl FnMut() {
    let mut app: Router = Router::new().route("/hooks", route).with_state(());
    move || {
        let request = request.clone().map(|body| in_frames(body, frame_len));
        let mut response = pin!(app.call(request));
        // Nothing here waits, but one peer yields between its steps.
        for _ in 0..1000 {
            if let Poll::Ready(response) = response.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
                return assert_eq!(response.unwrap().status(), 200);
            }
        }
        panic!("no response");
    }
}

/// A body in one frame states its length, and one in several does not.
pub fn in_frames(body: Bytes, frame_len: usize) -> Body {
    if body.len() <= frame_len { body.into() } else { Body::new(Frames { rest: body, frame_len }) }
}

struct Frames {
    rest: Bytes,
    frame_len: usize,
}

impl http_body::Body for Frames {
    type Data = Bytes;
    type Error = Infallible;

    fn poll_frame(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Option<Result<Frame<Bytes>, Infallible>>> {
        let len = self.frame_len.min(self.rest.len());
        Poll::Ready((len > 0).then(|| Ok(Frame::data(self.rest.split_to(len)))))
    }

    fn is_end_stream(&self) -> bool {
        self.rest.is_empty()
    }
}
