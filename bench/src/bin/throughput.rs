//! Requests a second and latency over loopback, from `wrk`. An argument picks cases by title.

use tower_webhook_bench::process::free_port;
use tower_webhook_bench::receiver::{Guard, Handler, Receiver};
use tower_webhook_bench::servers::redis::RedisServer;
use tower_webhook_bench::sql::{Database, Engine, Marking};
use tower_webhook_bench::wrk;

const ROUNDS: usize = 5;
const SECONDS: u32 = 5;

#[tokio::main]
async fn main() {
    Receiver::take_over().await;
    let redis = RedisServer::start(&[]);
    let guards = [Guard::None, Guard::Layer, Guard::Memory, Guard::Redis { port: redis.port() }];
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
    for round in 0..ROUNDS {
        for (case, results) in &mut cases {
            results.push(measure(*case, round).await);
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
async fn measure(case: Case, round: usize) -> (u64, u64) {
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
    wrk::run(port, SECONDS, round)
}
