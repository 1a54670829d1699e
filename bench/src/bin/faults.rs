//! Delivers events to two receivers that share one Redis, and counts how often each is handled.

use std::collections::BTreeMap;
use std::fs;
use std::sync::atomic::{AtomicU16, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use axum::body::{Body, to_bytes};
use http::Request;
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::TokioExecutor;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::RwLock;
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
const PATIENCE: Duration = Duration::from_secs(5);
const SLOW_HANDLER: Duration = Duration::from_millis(100);
const RUN_LIMIT: Duration = Duration::from_secs(180);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Faults {
    None,
    Handlers,
    All,
    HangUps,
    IdleConnections,
    Failover,
}

#[tokio::main]
async fn main() {
    Receiver::take_over().await;
    for faults in
        [Faults::None, Faults::Handlers, Faults::All, Faults::HangUps, Faults::IdleConnections, Faults::Failover]
    {
        timeout(RUN_LIMIT, run(faults)).await.expect("the run did not end in time");
    }
}

async fn run(faults: Faults) {
    let (start, journal) = (Instant::now(), tempfile::NamedTempFile::new().unwrap());
    let failure_rate = if matches!(faults, Faults::Handlers | Faults::All) { 0.1 } else { 0.0 };
    let (extra_time, patience) =
        if faults == Faults::HangUps { (SLOW_HANDLER, SLOW_HANDLER / 2) } else { (Duration::ZERO, PATIENCE) };
    let (redis_port, standby_port) = (free_port(), free_port());
    let mut redis = Server::redis(redis_port, &["--timeout", "1", "--repl-diskless-sync-delay", "0"]);
    let target = Arc::new(AtomicU16::new(redis_port));
    let address = forward(Arc::clone(&target)).await;
    let receivers = [(); 2].map(|()| Receiver {
        port: free_port(),
        guard: Guard::Redis { port: address },
        handler: Handler::Record { journal: journal.path().into(), failure_rate, extra_time },
    });
    let [mut first, _second] = receivers.each_ref().map(Receiver::start);

    let sender = Arc::new(Sender::new(receivers.each_ref().map(|receiver| receiver.port), patience));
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
        redis = Server::redis(redis_port, &[]);
    }
    let mut standby = None;
    if faults == Faults::Failover {
        standby = Some(Server::redis(
            standby_port,
            &["--replicaof", "127.0.0.1", &redis_port.to_string(), "--repl-diskless-load", "swapdb"],
        ));
        sender.reaches(EVENTS / 2).await;
        replica_of(standby_port, ["NO", "ONE"]).await;
        replica_of(redis_port, ["127.0.0.1", &free_port().to_string()]).await;
        sleep(OUTAGE).await;
        target.store(standby_port, Relaxed);
    }
    for pause in (1..5).filter(|_| faults == Faults::IdleConnections) {
        sender.reaches(EVENTS * pause / 5).await;
        let _paused = sender.turns.write().await;
        sleep(OUTAGE).await;
    }
    workers.join_all().await;
    drop((first, redis, standby));

    let mut handled = vec![0; EVENTS];
    fs::read_to_string(&journal).unwrap().lines().for_each(|id| handled[id.parse::<usize>().unwrap()] += 1);
    let lost = handled.iter().filter(|&&times| times == 0).count();
    let repeated = handled.iter().filter(|&&times| times > 1).count();
    println!("faults {faults:?}: {lost} lost, {repeated} handled more than once, in {:.0?}", start.elapsed());
    println!("  answers: {:?}", sender.answers.lock().unwrap());
    println!("  of those, from the store being down: {}", sender.store_refusals.load(Relaxed));
    let store_goes_down = matches!(faults, Faults::All | Faults::Failover);
    assert!(lost == 0 && (store_goes_down || (repeated == 0 && sender.store_refusals.load(Relaxed) == 0)));
}

/// One address for Redis. Connections that are open stay where they are when `target` changes.
async fn forward(target: Arc<AtomicU16>) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let port = listener.local_addr().unwrap().port();
    tokio::spawn(async move {
        while let Ok((mut client, _)) = listener.accept().await {
            let Ok(mut server) = TcpStream::connect(("127.0.0.1", target.load(Relaxed))).await else { continue };
            client.set_nodelay(true).and(server.set_nodelay(true)).unwrap();
            tokio::spawn(async move { tokio::io::copy_bidirectional(&mut client, &mut server).await });
        }
    });
    port
}

async fn replica_of(port: u16, primary: [&str; 2]) {
    let client = redis::Client::open(format!("redis://127.0.0.1:{port}")).unwrap();
    let mut connection = client.get_multiplexed_async_connection().await.unwrap();
    redis::cmd("REPLICAOF").arg(&primary).exec_async(&mut connection).await.unwrap();
}

struct Sender {
    ports: [u16; 2],
    client: Client<HttpConnector, Body>,
    patience: Duration,
    next: AtomicUsize,
    /// Held for writing to pause the sender.
    turns: RwLock<()>,
    store_refusals: AtomicUsize,
    /// How often each status came, or none.
    answers: Mutex<BTreeMap<Option<u16>, usize>>,
}

impl Sender {
    fn new(ports: [u16; 2], patience: Duration) -> Self {
        let client = Client::builder(TokioExecutor::new()).build_http();
        Self {
            ports,
            client,
            patience,
            next: 0.into(),
            turns: RwLock::default(),
            store_refusals: 0.into(),
            answers: Mutex::default(),
        }
    }

    async fn reaches(&self, event: usize) {
        while self.next.load(Relaxed) < event * COPIES {
            sleep(Duration::from_millis(5)).await;
        }
    }

    async fn work(self: Arc<Self>) {
        loop {
            let _turn = self.turns.read().await;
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
            let status = timeout(self.patience, self.status_of(request)).await.ok().flatten();
            *self.answers.lock().unwrap().entry(status).or_default() += 1;
            if status == Some(200) {
                return;
            }
            sleep(Duration::from_millis(50)).await;
        }
    }

    async fn status_of(&self, request: Request<Body>) -> Option<u16> {
        let (head, body) = self.client.request(request).await.ok()?.into_parts();
        if to_bytes(Body::new(body), 1024).await.ok()?.starts_with(br#"{"error":"store_unavailable""#) {
            self.store_refusals.fetch_add(1, Relaxed);
        }
        Some(head.status.as_u16())
    }
}
