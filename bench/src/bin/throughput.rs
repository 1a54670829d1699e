//! Requests a second and latency over loopback, from `wrk`.

use std::fs;
use std::process::Command;

use tower_webhook::Scheme;
use tower_webhook_bench::process::{Server, free_port};
use tower_webhook_bench::receiver::{Guard, Handler, Receiver};
use tower_webhook_bench::{KIB, delivery};

const ROUNDS: usize = 5;

#[tokio::main]
async fn main() {
    Receiver::take_over().await;
    let script = tempfile::NamedTempFile::new().unwrap();
    fs::write(&script, wrk_script()).unwrap();

    let redis_port = free_port();
    let guards = [Guard::None, Guard::Layer, Guard::Memory, Guard::Redis { port: redis_port }];
    let mut results = guards.map(|_| Vec::new());
    for _ in 0..ROUNDS {
        let _redis = Server::redis(redis_port, &[]);
        for (guard, results) in guards.into_iter().zip(&mut results) {
            let port = free_port();
            let _receiver = Receiver { port, guard, handler: Handler::Discard }.start();
            let mut wrk = Command::new("wrk");
            wrk.args(["-t1", "-c64", "-d5s", "-s"]).arg(script.path()).arg(format!("http://127.0.0.1:{port}/hooks"));
            let output = String::from_utf8(wrk.output().expect("this needs wrk").stdout).unwrap();
            let result: (u64, u64, u64) = serde_json::from_str(output.lines().last().unwrap()).unwrap();
            assert_eq!(result.2, 0, "some requests failed:\n{output}");
            results.push(result);
        }
    }

    for (guard, mut results) in guards.into_iter().zip(results) {
        results.sort_unstable();
        let (slowest, (rate, p99, _), fastest) = (results[0].0, results[ROUNDS / 2], results[ROUNDS - 1].0);
        println!("{:<24} {rate:>6} a second ({slowest} to {fastest}), p99 {p99} µs", format!("{guard:?}"));
    }
}

/// GitHub's id is unsigned, so each request can have a new one and be claimed and completed.
fn wrk_script() -> String {
    let request = delivery(Scheme::github(), KIB);
    let signature = request.headers()["x-hub-signature-256"].to_str().unwrap();
    let body = str::from_utf8(request.body()).unwrap();
    format!(
        r#"
        local sent = 0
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
