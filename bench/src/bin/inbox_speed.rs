//! How fast an inbox accepts and works, with and without a backlog. An argument picks `postgres` or `sqlite`.

use std::time::{Duration, Instant};

use axum::body::Body;
use hyper_util::client::legacy::Client;
use hyper_util::rt::TokioExecutor;
use tokio::time::{sleep, timeout};
use tower_webhook::Scheme;
use tower_webhook_bench::inbox::{self, Role, micros, query};
use tower_webhook_bench::process::{Server, free_port, memory};
use tower_webhook_bench::receiver::{Guard, Handler, Receiver};
use tower_webhook_bench::sql::{Database, Engine};
use tower_webhook_bench::{KIB, delivery, wrk};

/// How many deliveries each measurement of workers times.
const WORKED: i64 = 3000;

#[tokio::main]
async fn main() {
    Receiver::take_over().await;
    let is_picked =
        |engine: &Engine| std::env::args().nth(1).is_none_or(|name| format!("{engine:?}").eq_ignore_ascii_case(&name));
    for engine in [Engine::Postgres, Engine::Sqlite].into_iter().filter(is_picked) {
        for backlog in [0, 100_000] {
            println!("{engine:?}, with {backlog} waiting");
            timeout(Duration::from_secs(400), measure(engine, backlog)).await.expect("the run did not end in time");
        }
    }
}

async fn measure(engine: Engine, backlog: i64) {
    let database = Database::start(engine, 0).await;
    let url = &database.url();
    inbox::open(url).migrate().await.unwrap();
    let start = |role| -> (u16, Server) {
        let port = free_port();
        (port, Receiver { port, guard: Guard::None, handler: Handler::Inbox { url: url.clone(), role } }.start())
    };
    let (jobs, tomorrow) = match engine {
        Engine::Sqlite => ("Jobs", "unixepoch() + 86400"),
        _ => ("apalis.jobs", "now() + interval '1 day'"),
    };
    let (port, _receiver) = start(Role::Receiver);
    post(port, 0).await;
    query(
        url,
        &format!("CREATE TABLE bodies (body BYTEA); CREATE TABLE sample AS SELECT * FROM {jobs}; DELETE FROM {jobs}"),
    )
    .await;
    // Replaces what is stored with copies of that delivery. Digits alone make a valid id.
    let fill = async |count: i64, round: u8, state: &str, run_at: &str| {
        let sql = format!(
            "DELETE FROM effects; DELETE FROM {jobs}; \
             WITH RECURSIVE numbers(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM numbers WHERE n < {count}) \
             INSERT INTO {jobs} (job, id, job_type, status, attempts, max_attempts, run_at, priority, metadata) \
             SELECT job, '000000000000000000{round}' || (1000000 + n), 'tower-webhook:v1:{state}:bench', status, attempts, \
             max_attempts, {run_at}, priority, metadata FROM sample, numbers WHERE n > 0"
        );
        query(url, &sql).await;
        if !matches!(engine, Engine::Sqlite) {
            query(url, "VACUUM ANALYZE").await;
            query(url, "CHECKPOINT").await;
        }
    };

    // An idle worker's backlog is one that waits for retries.
    fill(backlog, 0, "later", tomorrow).await;
    let (worker, mut answered) = (start(Role::Worker), Vec::new());
    for id in 1..=40 {
        sleep(Duration::from_millis(fastrand::u64(100..150))).await;
        post(port, id).await;
        answered.push(micros());
    }
    sleep(Duration::from_secs(1)).await;
    drop(worker);
    let began = query(url, "SELECT CAST(id AS BIGINT) FROM effects ORDER BY id").await;
    assert_eq!(began.len(), answered.len());
    let mut delays: Vec<_> = began.iter().zip(answered).map(|(began, answered)| (began - answered) / 1000).collect();
    delays.sort_unstable();
    println!("  from 200 to the handler: median {} ms, worst {} ms", delays[20], delays[39]);

    let bare = start(Role::Bare);
    for (title, port) in [("bare route", bare.0), ("inbox", port)] {
        let mut runs = [1, 2, 3].map(|round| wrk::run(port, 3, round));
        runs.sort_unstable();
        println!("  {title}: {} accepted a second, p99 {} ms", runs[1].0, runs[1].1 / 1000);
    }

    for processes in [1, 2] {
        fill(backlog + WORKED + 1000, processes, "due", "run_at").await;
        let (began, workers) = (Instant::now(), Vec::from_iter((0..processes).map(|_| start(Role::Worker).1)));
        let worked = loop {
            sleep(Duration::from_millis(200)).await;
            if let [worked @ (WORKED..)] = query(url, "SELECT count(*) FROM effects").await[..] {
                break worked;
            }
        };
        let (rate, peak) = (worked as f64 / began.elapsed().as_secs_f64(), memory(workers[0].id(), "VmHWM") >> 20);
        println!("  {processes} worker processes: {rate:.0} worked a second, peak {peak} MiB");
    }
}

async fn post(port: u16, id: u32) {
    let mut request = delivery(Scheme::github(), KIB).map(Body::from);
    *request.uri_mut() = format!("http://127.0.0.1:{port}/hooks").parse().unwrap();
    request.headers_mut().insert("x-github-delivery", id.into());
    assert_eq!(Client::builder(TokioExecutor::new()).build_http().request(request).await.unwrap().status(), 200);
}
