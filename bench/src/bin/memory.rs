//! Allocations and peak heap: for one delivery, for large bodies, and for the memory store.

use std::io;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use axum::Router;
use axum::body::Body;
use axum::routing::post;
use bytes::Bytes;
use futures_util::{StreamExt, stream};
use http::header::CONTENT_LENGTH;
use sha2::{Digest, Sha256};
use tokio::task::JoinSet;
use tower::ServiceExt;
use tower_webhook::{Claim, ClaimOwner, DedupKey, DedupStore, MemoryStore, Scheme, Verifier, WebhookLayer};
use tower_webhook_bench::contenders::{in_frames, routes, verifiers};
use tower_webhook_bench::heap::{ALLOCATIONS, Counting, LIVE, PEAK};
use tower_webhook_bench::{KIB, MIB, SECRET, delivery, process};

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[tokio::main(flavor = "current_thread")]
async fn main() {
    memory_store().await;

    println!("allocations for 1 KiB");
    for mut contender in verifiers(KIB).into_iter().chain(routes(KIB, KIB)) {
        (contender.run)();
        let before = ALLOCATIONS.load(Relaxed);
        (contender.run)();
        println!("  {:<22} {}", contender.name, ALLOCATIONS.load(Relaxed) - before);
    }

    println!("large bodies in 16 KiB frames (best time of 9)");
    for arrival in [Arrival::Ready, Arrival::Awaited, Arrival::UnderPressure, Arrival::Undeclared] {
        for len in [MIB, 24_000_000] {
            large_body(len, arrival).await;
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Arrival {
    Ready,
    /// Each frame has to be waited for, as on a socket.
    Awaited,
    /// The same, while other bodies hold over a quarter of the budget.
    UnderPressure,
    /// The same as `Awaited`, with no `Content-Length`.
    Undeclared,
}

async fn large_body(len: usize, arrival: Arrival) {
    let layer = WebhookLayer::new(Verifier::new(Scheme::github(), SECRET).unwrap());
    let app = Router::new().route("/hooks", post(async |_: Bytes| ()).route_layer(layer));
    let mut request = delivery(Scheme::github(), len);
    if arrival == Arrival::Undeclared {
        request.headers_mut().remove(CONTENT_LENGTH);
    }
    let mut stalled = JoinSet::new();
    if arrival == Arrival::UnderPressure {
        for _ in 0..3 {
            let never_ends = |body| Body::from_stream(stream::iter([io::Result::Ok(body)]).chain(stream::pending()));
            stalled.spawn(app.clone().oneshot(delivery(Scheme::github(), 24_000_000).map(never_ends)));
        }
        tokio::time::sleep(Duration::from_millis(100)).await;
    }

    let (before, mut best) = (LIVE.load(Relaxed), Duration::MAX);
    PEAK.store(before, Relaxed);
    for _ in 0..9 {
        let start = Instant::now();
        let frames = |body| if arrival == Arrival::Ready { in_frames(body, 16 * KIB) } else { awaited(body) };
        assert_eq!(app.clone().oneshot(request.clone().map(frames)).await.unwrap().status(), 200);
        best = best.min(start.elapsed());
    }
    let peak = (PEAK.load(Relaxed) - before) as f64 / len as f64;
    println!("  {:<14} {len:>8} bytes:  {best:>8.2?}  peak heap {peak:.2} times the body", format!("{arrival:?}"));
    // Merely dropped, they would be freed during the next case.
    stalled.shutdown().await;
}

/// Each frame is allocated when it comes, as a server's is.
fn awaited(body: Bytes) -> Body {
    Body::from_stream(stream::unfold(body, async |mut rest| {
        tokio::task::yield_now().await;
        let frame = rest.split_to(rest.len().min(16 * KIB)).to_vec();
        (!frame.is_empty()).then_some((io::Result::Ok(frame), rest))
    }))
}

/// Fills the store, and goes on for twice its capacity more.
async fn memory_store() {
    const CAPACITY: u32 = 1_000_000;
    const STEP: u32 = CAPACITY / 4;
    let (store, long) = (MemoryStore::new(), Duration::from_secs(3600));
    let (heap, resident) = (LIVE.load(Relaxed), process::memory(std::process::id(), "VmRSS"));

    println!("memory store: claim and complete");
    for first in (0..3 * CAPACITY).step_by(STEP as usize) {
        let (mut total, mut longest) = (Duration::ZERO, Duration::ZERO);
        for n in first..first + STEP {
            let key = DedupKey::from_bytes(Sha256::digest(n.to_be_bytes()).into());
            let start = Instant::now();
            assert_eq!(store.claim(key, ClaimOwner::from_bytes([0; 16]), long).await.unwrap(), Claim::New);
            store.complete(key, long).await.unwrap();
            let time = start.elapsed();
            (total, longest) = (total + time, longest.max(time));
        }
        let held = CAPACITY.min(first + STEP) as usize;
        println!(
            "  to {:>7} keys: mean {:>6.1?}, longest {longest:>6.1?}, bytes a key: {} heap, {} resident",
            first + STEP,
            total / STEP,
            (LIVE.load(Relaxed) - heap) / held,
            (process::memory(std::process::id(), "VmRSS") - resident) / held,
        );
    }
}
