//! Delivers events to two receivers that share one store, and counts how often each takes effect.
//! An argument picks `redis`, `postgres`, `pgbouncer` or `sqlite`.

use std::fs;
use std::sync::Arc;
use std::sync::atomic::{AtomicU16, Ordering::Relaxed};
use std::time::{Duration, Instant};

use tokio::net::{TcpListener, TcpStream};
use tokio::time::{sleep, timeout};
use tower_webhook_bench::process::free_port;
use tower_webhook_bench::receiver::{Guard, Handler, Receiver};
use tower_webhook_bench::sender::{EVENTS, Sender};
use tower_webhook_bench::servers::redis::RedisServer;
use tower_webhook_bench::sql::{Database, Engine, Marking};

const OUTAGE: Duration = Duration::from_secs(3);
const PATIENCE: Duration = Duration::from_secs(5);
const SLOW_HANDLER: Duration = Duration::from_millis(100);
const RUN_LIMIT: Duration = Duration::from_secs(400);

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
    let is_picked = |store: &str| std::env::args().nth(1).is_none_or(|picked| store.eq_ignore_ascii_case(&picked));
    let all = [Faults::None, Faults::Handlers, Faults::All, Faults::HangUps, Faults::IdleConnections, Faults::Failover];
    for faults in all.into_iter().filter(|_| is_picked("redis")) {
        timeout(RUN_LIMIT, run(faults)).await.expect("the run did not end in time");
    }
    for engine in [Engine::Postgres, Engine::PgBouncer, Engine::Sqlite]
        .into_iter()
        .filter(|engine| is_picked(&format!("{engine:?}")))
    {
        for marking in [Marking::Receipt, Marking::StoreAlone] {
            timeout(RUN_LIMIT, run_sql(engine, marking)).await.expect("the run did not end in time");
        }
    }
}

/// Kills a receiver at 16 random points. At every fourth the database restarts too, which for SQLite
/// means that all its processes die.
async fn run_sql(engine: Engine, marking: Marking) {
    let (start, database) = (Instant::now(), Database::start(engine, 0).await);
    let handler = Handler::Transact { url: database.url(), marking, is_fault_run: true };
    let receivers = [(); 2].map(|()| Receiver { port: free_port(), guard: Guard::None, handler: handler.clone() });
    let mut running = receivers.each_ref().map(|receiver| Some(receiver.start()));
    let sender = Arc::new(Sender::new(receivers.each_ref().map(|receiver| receiver.port), PATIENCE));
    let workers = sender.start();
    for kill in 0..16 {
        sender.reaches((kill * EVENTS + fastrand::usize(..EVENTS)) / 16).await;
        running[fastrand::usize(..2)] = None;
        if kill % 4 == 1 && !tokio::task::block_in_place(|| database.restart()) {
            running = [None, None];
        }
        for (process, receiver) in running.iter_mut().zip(&receivers) {
            process.get_or_insert_with(|| receiver.start());
        }
    }
    workers.join_all().await;

    let (lost, repeated) = report(&format!("{engine:?}, {marking:?}"), database.effects().await, start, &sender);
    assert!(lost == 0 && (repeated == 0) == (marking == Marking::Receipt));
}

/// How many events were lost, and how many repeated.
fn report(title: &str, effects: Vec<String>, start: Instant, sender: &Sender) -> (usize, usize) {
    let mut handled = vec![0; EVENTS];
    effects.iter().for_each(|id| handled[id.parse::<usize>().unwrap()] += 1);
    let lost = handled.iter().filter(|&&times| times == 0).count();
    let repeated = handled.iter().filter(|&&times| times > 1).count();
    println!("{title}: {lost} lost, {repeated} handled more than once, in {:.0?}", start.elapsed());
    println!("  answers: {:?}", sender.answers.lock().unwrap());
    println!("  of those, from the store being down: {}", sender.store_refusals.load(Relaxed));
    (lost, repeated)
}

async fn run(faults: Faults) {
    let (start, journal) = (Instant::now(), tempfile::NamedTempFile::new().unwrap());
    let failure_rate = if matches!(faults, Faults::Handlers | Faults::All) { 0.1 } else { 0.0 };
    let (extra_time, patience) =
        if faults == Faults::HangUps { (SLOW_HANDLER, SLOW_HANDLER / 2) } else { (Duration::ZERO, PATIENCE) };
    let mut redis = RedisServer::start(&["--timeout", "1", "--repl-diskless-sync-delay", "0"]);
    let redis_port = redis.port();
    let target = Arc::new(AtomicU16::new(redis_port));
    let address = forward(Arc::clone(&target)).await;
    let receivers = [(); 2].map(|()| Receiver {
        port: free_port(),
        guard: Guard::Redis { port: address },
        handler: Handler::Record { journal: journal.path().into(), failure_rate, extra_time },
    });
    let [mut first, _second] = receivers.each_ref().map(Receiver::start);

    let sender = Arc::new(Sender::new(receivers.each_ref().map(|receiver| receiver.port), patience));
    let workers = sender.start();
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
        redis.kill();
        sleep(OUTAGE).await;
        redis.restart();
    }
    let mut standby = None;
    if faults == Faults::Failover {
        let options = ["--replicaof", "127.0.0.1", &redis_port.to_string(), "--repl-diskless-load", "swapdb"];
        let standby_port = standby.insert(RedisServer::start(&options)).port();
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

    let effects = fs::read_to_string(&journal).unwrap().lines().map(str::to_owned).collect();
    let (lost, repeated) = report(&format!("Redis, {faults:?}"), effects, start, &sender);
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
