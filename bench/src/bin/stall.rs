//! The longest that one request holds its thread, in HMACs of 1 MiB.

use std::future::poll_fn;
use std::hint::black_box;
use std::pin::pin;
use std::time::{Duration, Instant};

use axum::Router;
use axum::routing::post;
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;
use tower::ServiceExt;
use tower_webhook::{Dedup, MemoryStore, Scheme, Verifier, WebhookLayer};
use tower_webhook_bench::contenders::in_frames;
use tower_webhook_bench::{KIB, MIB, SECRET, delivery};

const LEN: usize = 24_000_000;
const ROUNDS: usize = 21;
const MAX_HMACS: f64 = 8.0;

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let (genuine, mib) = (delivery(Scheme::github(), LEN), vec![0; MIB]);
    let hmac = || {
        let start = Instant::now();
        black_box(Hmac::<Sha256>::new_from_slice(b"key").unwrap().chain_update(&mib).finalize());
        start.elapsed()
    };
    let hmac = (0..ROUNDS).map(|_| hmac()).min().unwrap();

    for (secret, status) in [("another secret", 401), (SECRET, 200)] {
        for (frame_len, is_declared) in [(LEN, true), (16 * KIB, true), (16 * KIB, false)] {
            let mut polls = Vec::new();
            for _ in 0..ROUNDS {
                let layer = WebhookLayer::new(Verifier::new(Scheme::github(), secret).unwrap());
                let layer = layer.dedup(Dedup::new(MemoryStore::new(), "bench")).unwrap();
                let mut request = genuine.clone().map(|body| in_frames(body, frame_len));
                if !is_declared {
                    request.headers_mut().remove("content-length");
                }
                let call = Router::new().route("/hooks", post(()).route_layer(layer)).oneshot(request);
                let (response, longest) = with_longest_poll(call).await;
                assert_eq!(response.unwrap().status(), status);
                polls.push(longest.div_duration_f64(hmac));
            }
            polls.sort_by(f64::total_cmp);
            let (median, worst) = (polls[ROUNDS / 2], polls[ROUNDS - 1]);
            println!(
                "{status}, frames of {frame_len:>8}, length declared: {is_declared:<5} {median:.1} (worst {worst:.1})"
            );
            assert!(median < MAX_HMACS);
        }
    }
}

async fn with_longest_poll<T>(work: impl Future<Output = T>) -> (T, Duration) {
    let (mut work, mut longest) = (pin!(work), Duration::ZERO);
    let timed = poll_fn(|cx| {
        let (start, poll) = (Instant::now(), work.as_mut().poll(cx));
        longest = longest.max(start.elapsed());
        poll
    });
    (timed.await, longest)
}
