//! Requests a second and latency over loopback, from `wrk`. An argument picks cases by title.

use std::fs;
use std::path::Path;
use std::process::Command;

use tower_webhook::Scheme;
use tower_webhook_bench::process::{Server, free_port};
use tower_webhook_bench::receiver::{Guard, Handler, Receiver};
use tower_webhook_bench::sql::{Database, Engine, Marking};
use tower_webhook_bench::{KIB, delivery};

const ROUNDS: usize = 5;

#[tokio::main]
async fn main() {
    Receiver::take_over().await;
    let script = tempfile::NamedTempFile::new().unwrap();
    fs::write(&script, wrk_script()).unwrap();

    let redis_port = free_port();
    let guards = [Guard::None, Guard::Layer, Guard::Memory, Guard::Redis { port: redis_port }];
    let markings = [Marking::NoDedup, Marking::StoreAlone, Marking::Receipt].map(|marking| (marking, 100_000));
    let sql = [Engine::Postgres, Engine::Sqlite].into_iter().flat_map(|engine| {
        markings
            .into_iter()
            .chain([(Marking::Receipt, 1_000_000)])
            .map(move |(marking, rows)| Case::Sql(engine, marking, rows))
    });
    let is_picked = |case: &Case| std::env::args().nth(1).is_none_or(|filter| format!("{case:?}").contains(&filter));
    let mut cases: Vec<_> =
        guards.map(Case::Plain).into_iter().chain(sql).filter(is_picked).map(|case| (case, Vec::new())).collect();
    let _redis = Server::redis(redis_port, &[]);
    for round in 0..ROUNDS {
        for (case, results) in &mut cases {
            results.push(measure(*case, script.path(), round).await);
        }
    }

    for (case, mut results) in cases {
        results.sort_unstable();
        let (slowest, (rate, p99), fastest) = (results[0].0, results[ROUNDS / 2], results[ROUNDS - 1].0);
        println!("{:<36} {rate:>6} a second ({slowest} to {fastest}), p99 {p99} µs", format!("{case:?}"));
    }
}

#[derive(Clone, Copy, Debug)]
enum Case {
    Plain(Guard),
    /// With this many marks stored.
    Sql(Engine, Marking, usize),
}

/// Requests a second, and the p99 in microseconds.
async fn measure(case: Case, script: &Path, round: usize) -> (u64, u64) {
    let database;
    let (guard, handler) = match case {
        Case::Plain(guard) => (guard, Handler::Discard),
        Case::Sql(engine, marking, rows) => {
            database = Database::start(engine, rows).await;
            (Guard::None, Handler::Transact { url: database.url(), marking, is_fault_run: false })
        }
    };
    let port = free_port();
    let _receiver = Receiver { port, guard, handler }.start();
    let mut wrk = Command::new("wrk");
    wrk.args(["-t1", "-c64", "-d5s", "-s"]).arg(script).arg(format!("http://127.0.0.1:{port}/hooks"));
    let output =
        String::from_utf8(wrk.env("ROUND", round.to_string()).output().expect("this needs wrk").stdout).unwrap();
    let (rate, p99, errors): (u64, u64, u64) = serde_json::from_str(output.lines().last().unwrap()).unwrap();
    assert_eq!(errors, 0, "some requests failed:\n{output}");
    (rate, p99)
}

/// GitHub's id is unsigned, so each request can have a new one and be claimed and completed.
fn wrk_script() -> String {
    let request = delivery(Scheme::github(), KIB);
    let signature = request.headers()["x-hub-signature-256"].to_str().unwrap();
    let body = str::from_utf8(request.body()).unwrap();
    format!(
        r#"
        local sent = os.getenv("ROUND") * 1e9
        function request()
          sent = sent + 1
          return "POST /hooks HTTP/1.1\r\nhost: localhost\r\ncontent-type: application/json\r\nx-github-delivery: "
            .. sent .. "\r\nx-hub-signature-256: {signature}\r\ncontent-length: {KIB}\r\n\r\n" .. [[{body}]]
        end
        function done(summary, latency)
          local errors = 0
          for _, count in pairs(summary.errors) do errors = errors + count end
          print(string.format("[%d,%d,%d]", summary.requests * 1e6 / summary.duration, latency:percentile(99), errors))
        end
        "#
    )
}
