//! Delivers events to two receivers that share one Redis, and counts how often each is handled.

use std::collections::BTreeMap;
use std::fs;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use axum::body::{Body, to_bytes};
use http::Request;
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::TokioExecutor;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use tower_webhook::{Scheme, Signer};
use tower_webhook_bench::SECRET;
use tower_webhook_bench::process::{Server, free_port};
use tower_webhook_bench::receiver::{Guard, Handler, Receiver};

const EVENTS: usize = 10_000;
/// Two are sent together, and the last some way behind them.
const COPIES: usize = 3;
const LAST_COPY_LAG: usize = 500;
const CONCURRENCY: usize = 64;
const OUTAGE: Duration = Duration::from_secs(3);
const RUN_LIMIT: Duration = Duration::from_secs(180);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Faults {
    None,
    Handlers,
    All,
}

#[tokio::main]
async fn main() {
    Receiver::take_over().await;
    for faults in [Faults::None, Faults::Handlers, Faults::All] {
        timeout(RUN_LIMIT, run(faults)).await.expect("the run did not end in time");
    }
}

async fn run(faults: Faults) {
    let (start, journal) = (Instant::now(), tempfile::NamedTempFile::new().unwrap());
    let failure_rate = if faults == Faults::None { 0.0 } else { 0.1 };
    let redis_port = free_port();
    let mut redis = Server::redis(redis_port);
    let receivers = [(); 2].map(|()| Receiver {
        port: free_port(),
        guard: Guard::Redis { port: redis_port },
        handler: Handler::Record { journal: journal.path().into(), failure_rate },
    });
    let [mut first, _second] = receivers.each_ref().map(Receiver::start);

    let sender = Arc::new(Sender::new(receivers.each_ref().map(|receiver| receiver.port)));
    let workers: JoinSet<_> = (0..CONCURRENCY).map(|_| Arc::clone(&sender).work()).collect();
    if faults == Faults::All {
        sender.reaches(EVENTS / 4).await;
        drop(first);
        sleep(OUTAGE).await;
        first = receivers[0].start();

        sender.reaches(EVENTS / 2).await;
        redis.signal("STOP");
        sleep(OUTAGE).await;
        redis.signal("CONT");

        sender.reaches(EVENTS * 3 / 4).await;
        drop(redis);
        sleep(OUTAGE).await;
        redis = Server::redis(redis_port);
    }
    workers.join_all().await;
    drop((first, redis));

    let mut handled = vec![0; EVENTS];
    fs::read_to_string(&journal).unwrap().lines().for_each(|id| handled[id.parse::<usize>().unwrap()] += 1);
    let lost = handled.iter().filter(|&&times| times == 0).count();
    let repeated = handled.iter().filter(|&&times| times > 1).count();
    println!("faults {faults:?}: {lost} lost, {repeated} handled more than once, in {:.0?}", start.elapsed());
    println!("  answers: {:?}", sender.answers.lock().unwrap());
    assert!(lost == 0 && (repeated == 0 || faults == Faults::All));
}

struct Sender {
    ports: [u16; 2],
    client: Client<HttpConnector, Body>,
    next: AtomicUsize,
    /// How often each status came, or none.
    answers: Mutex<BTreeMap<Option<u16>, usize>>,
}

impl Sender {
    fn new(ports: [u16; 2]) -> Self {
        let client = Client::builder(TokioExecutor::new()).build_http();
        Self { ports, client, next: AtomicUsize::new(0), answers: Mutex::default() }
    }

    async fn reaches(&self, event: usize) {
        while self.next.load(Relaxed) < event * COPIES {
            sleep(Duration::from_millis(5)).await;
        }
    }

    async fn work(self: Arc<Self>) {
        loop {
            let turn = self.next.fetch_add(1, Relaxed);
            if turn >= (EVENTS + LAST_COPY_LAG) * COPIES {
                return;
            }
            let lag = if turn % COPIES == COPIES - 1 { LAST_COPY_LAG } else { 0 };
            if let Some(event) = (turn / COPIES).checked_sub(lag).filter(|&event| event < EVENTS) {
                self.deliver(event).await;
            }
        }
    }

    /// Retries until a 2xx, signing afresh each time.
    async fn deliver(&self, event: usize) {
        let signer = Signer::new(Scheme::standard_webhooks(), SECRET).unwrap().id(event.to_string());
        loop {
            let url = format!("http://127.0.0.1:{}/hooks", self.ports[fastrand::usize(..2)]);
            let request = signer.sign(Request::post(url).body("{}").unwrap()).unwrap().map(Body::from);
            let status = timeout(Duration::from_secs(5), self.status_of(request)).await.ok().flatten();
            *self.answers.lock().unwrap().entry(status).or_default() += 1;
            if status == Some(200) {
                return;
            }
            sleep(Duration::from_millis(50)).await;
        }
    }

    async fn status_of(&self, request: Request<Body>) -> Option<u16> {
        let (head, body) = self.client.request(request).await.ok()?.into_parts();
        to_bytes(Body::new(body), 1024).await.ok()?;
        Some(head.status.as_u16())
    }
}
