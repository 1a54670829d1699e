//! Many connections drip large bodies under wrong signatures, while small genuine deliveries go on.

use std::collections::BTreeMap;
use std::future::pending;
use std::time::{Duration, Instant};

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use tower_webhook::Scheme;
use tower_webhook_bench::process::{self, free_port};
use tower_webhook_bench::receiver::{Guard, Handler, Receiver};
use tower_webhook_bench::{KIB, MIB, delivery};

const CONNECTIONS: usize = 1000;
const BODY_LEN: usize = 4 * MIB;
static DROP: [u8; 16 * KIB] = [b'x'; 16 * KIB];
const PAUSE: Duration = Duration::from_millis(100);
/// Longer than the read timeout.
const RUN_LIMIT: Duration = Duration::from_secs(60);

#[tokio::main]
async fn main() {
    Receiver::take_over().await;
    with_the_layer().await;
    without_buffering().await;
}

async fn without_buffering() {
    let port = free_port();
    let receiver = Receiver { port, guard: Guard::None, handler: Handler::Drain }.start();
    let drips: JoinSet<_> = (0..CONNECTIONS).map(|_| timeout(RUN_LIMIT, drip(port, false))).collect();
    assert!(drips.join_all().await.iter().all(|ending| *ending == Ok(Some(200))));
    let peak = process::memory(receiver.id(), "VmHWM");
    println!("the same connections with no layer and no buffering: {} MiB at the peak", peak / MIB);
}

async fn with_the_layer() {
    let port = free_port();
    let receiver = Receiver { port, guard: Guard::Layer, handler: Handler::Discard }.start();
    let idle = process::memory(receiver.id(), "VmRSS");

    // One in ten stops just short of the end, and waits.
    let drips: JoinSet<_> = (0..CONNECTIONS).map(|n| timeout(RUN_LIMIT, drip(port, n % 10 == 0))).collect();
    let drips = tokio::spawn(drips.join_all());
    let mut latencies = Vec::new();
    while !drips.is_finished() {
        let start = Instant::now();
        assert_eq!(timeout(RUN_LIMIT, deliver(port)).await, Ok(Some(200)));
        latencies.push(start.elapsed());
        sleep(Duration::from_millis(10)).await;
    }

    let mut endings = BTreeMap::<_, usize>::new();
    for ending in drips.await.unwrap() {
        *endings.entry(ending.expect("a connection was never answered")).or_default() += 1;
    }
    latencies.sort_unstable();
    let peak = process::memory(receiver.id(), "VmHWM");
    println!("dripping connections ended in: {endings:?}");
    println!("genuine deliveries: {}, all 200, p99 {:.1?}", latencies.len(), latencies[latencies.len() * 99 / 100]);
    println!("resident memory: {} MiB idle, {} MiB at the peak, with a budget of 256 MiB", idle / MIB, peak / MIB);
    assert!(endings.keys().all(|ending| matches!(ending, Some(401 | 408 | 503))));
}

async fn open(port: u16, signature: &str, len: usize) -> TcpStream {
    let head = format!(
        "POST /hooks HTTP/1.1\r\nhost: localhost\r\nx-hub-signature-256: {signature}\r\ncontent-length: {len}\r\n\r\n"
    );
    let mut stream = TcpStream::connect(("127.0.0.1", port)).await.unwrap();
    stream.set_nodelay(true).unwrap();
    stream.write_all(head.as_bytes()).await.unwrap();
    stream
}

async fn drip(port: u16, stalls: bool) -> Option<u16> {
    let mut stream = open(port, &format!("sha256={}", "0".repeat(64)), BODY_LEN).await;
    let (reader, mut writer) = stream.split();
    let write = async {
        for _ in usize::from(stalls)..BODY_LEN / DROP.len() {
            if writer.write_all(&DROP).await.is_err() {
                break;
            }
            sleep(PAUSE).await;
        }
        pending().await
    };
    tokio::select! {
        status = read_status(reader) => status,
        never = write => never,
    }
}

async fn deliver(port: u16) -> Option<u16> {
    let request = delivery(Scheme::github(), KIB);
    let mut stream = open(port, request.headers()["x-hub-signature-256"].to_str().unwrap(), KIB).await;
    stream.write_all(request.body()).await.ok()?;
    read_status(stream).await
}

async fn read_status(mut stream: impl AsyncRead + Unpin) -> Option<u16> {
    let mut start = [0; "HTTP/1.1 200".len()];
    stream.read_exact(&mut start).await.ok()?;
    str::from_utf8(&start[9..]).ok()?.parse().ok()
}
