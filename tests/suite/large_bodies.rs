//! Large bodies leave their thread free for other tasks.

use std::pin::pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};
use std::thread;

use axum::Router;
use axum::body::Body;
use bytes::Bytes;
use futures_util::{StreamExt, stream};
use proptest::collection::vec;
use proptest::prelude::{any, prop_oneof};
use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::TestRunner;
use tower::ServiceExt;
use tower_webhook::{Dedup, MemoryStore, Scheme, WebhookLayer};

use crate::support::{Edit, Endpoint, NOW, Sender, at, framed};

const MIB: usize = 1 << 20;

#[tokio::test]
async fn over_a_mib_verifying_and_identifying_leave_the_executor() {
    for (len, is_elsewhere) in [(MIB, false), (MIB + 1, true)] {
        // Linear's time is in the body, so the clock is read where the signature is checked.
        let (sender, threads) = (Sender::new(Scheme::linear()), Arc::new(Mutex::new(Vec::new())));
        let seen = Arc::clone(&threads);
        let note = move || seen.lock().unwrap().push(thread::current().id());
        let (in_clock, in_identity) = (note.clone(), note);
        let verifier = sender.builder().clock(move || (in_clock(), at(NOW)).1).build().unwrap();
        let dedup = Dedup::new(MemoryStore::new(), "n").identity(move |_| (in_identity(), Some("id".into())).1);
        let endpoint = Endpoint::new(WebhookLayer::new(verifier).dedup(dedup).unwrap());

        let with_text = |len| sender.post(format!(r#"{{"text":"{}"}}"#, "x".repeat(len)));
        assert_eq!(endpoint.status(with_text(len - with_text(0).body().len())).await, 200);
        let elsewhere: Vec<_> = threads.lock().unwrap().iter().map(|&id| id != thread::current().id()).collect();
        assert_eq!(elsewhere, [is_elsewhere; 2]);
    }
}

#[test]
fn without_a_runtime_a_large_body_is_copied_in_slices_and_verified_in_place() {
    let (sender, body) = (Sender::new(Scheme::github()), Bytes::from(vec![b'x'; 8 * MIB]));
    let app = Router::new().fallback(()).layer(sender.layer());
    let halves = framed([body.slice(..4 * MIB), body.slice(4 * MIB..)]);
    for (sent, least_polls) in [(Body::from(body.clone()), 1), (halves, 8)] {
        let mut call = pin!(app.clone().oneshot(sender.post(body.clone()).with_body(sent)));
        let poll = |count| match call.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(response) => Some((count, response.unwrap().status())),
            Poll::Pending => None,
        };
        let (polls, status) = (1..100).find_map(poll).unwrap();
        assert!(polls >= least_polls && status == 200, "{polls}, {status}");
    }
}

#[tokio::test]
async fn a_large_body_arrives_whole_however_it_is_cut() {
    let (sender, source) = (Sender::new(Scheme::github()), Bytes::from_iter((0..3 * MIB).map(|n| (n % 251) as u8)));
    let endpoint = sender.endpoint();
    let frames = vec((prop_oneof![1..5000usize, 1..MIB / 4], any::<bool>()), 1..24);
    let mut runner = TestRunner::deterministic();
    for _ in 0..150 {
        let (cuts, is_declared) = (&frames, any::<bool>()).new_tree(&mut runner).unwrap().current();
        let mut rest = source.clone();
        let frames = Vec::from_iter(cuts.iter().map(|&(len, waits)| (rest.split_to(len.min(rest.len())), waits)));
        let mut request = sender.post(source.slice(..source.len() - rest.len()));
        request.headers_mut().remove("content-length");
        if is_declared {
            let len = request.body().len();
            request.headers_mut().insert("content-length", len.into());
        }
        let body = Body::from_stream(stream::iter(frames).then(async |(frame, waits)| {
            if waits {
                tokio::task::yield_now().await;
            }
            std::io::Result::Ok(frame)
        }));
        assert_eq!(endpoint.status(request.with_body(body)).await, 200, "{cuts:?}, declared: {is_declared}");
    }
}
