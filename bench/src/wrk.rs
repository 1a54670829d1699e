//! Load over loopback, from `wrk`: 64 connections of 1 KiB GitHub deliveries.

use std::fs;
use std::process::Command;

use tower_webhook::Scheme;

use crate::{KIB, delivery};

/// Requests a second, and the p99 in microseconds. Each `round` has ids of its own.
pub fn run(port: u16, seconds: u32, round: usize) -> (u64, u64) {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, script()).unwrap();
    let mut wrk = Command::new("wrk");
    wrk.args(["-t1", "-c64", &format!("-d{seconds}s"), "-s"]).arg(file.path());
    wrk.arg(format!("http://127.0.0.1:{port}/hooks")).env("ROUND", round.to_string());
    let output = String::from_utf8(wrk.output().expect("this needs wrk").stdout).unwrap();
    let (rate, p99, errors): (u64, u64, u64) = serde_json::from_str(output.lines().last().unwrap()).unwrap();
    assert_eq!(errors, 0, "some requests failed:\n{output}");
    (rate, p99)
}

/// GitHub's id is unsigned, so each request can have a new one and be claimed and completed.
fn script() -> String {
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
