//! Instructions for one 1 KiB delivery, outside the hash's compression function. It needs valgrind.

use std::env;
use std::process::Command;

use tower_webhook_bench::KIB;
use tower_webhook_bench::contenders::{least_layer, routes, verifiers};

const CALLS: i64 = 2000;

fn main() {
    let mut contenders: Vec<_> =
        verifiers(KIB).into_iter().take(2).chain(routes(KIB, KIB).into_iter().take(2)).collect();
    contenders.push(least_layer(KIB));
    if let [index, calls] = env::args().skip(1).map(|number| number.parse().unwrap()).collect::<Vec<usize>>()[..] {
        return (0..calls).for_each(|_| (contenders[index].run)());
    }
    for (index, contender) in contenders.iter().enumerate() {
        // The difference leaves out starting up.
        let each = (count(index, 2 * CALLS) - count(index, CALLS)) / CALLS;
        println!("{:<24} {each}", contender.name);
    }
}

fn count(index: usize, calls: i64) -> i64 {
    let profile = tempfile::NamedTempFile::new().unwrap();
    let mut valgrind = Command::new("valgrind");
    valgrind.args(["-q", "--tool=callgrind", &format!("--callgrind-out-file={}", profile.path().display())]);
    let status = valgrind.arg(env::current_exe().unwrap()).args([index.to_string(), calls.to_string()]).status();
    assert!(status.expect("this needs valgrind").success());

    let report = Command::new("callgrind_annotate")
        .args(["--threshold=100", "--auto=no"])
        .arg(profile.path())
        .output()
        .unwrap()
        .stdout;
    let report = String::from_utf8(report).unwrap();
    let functions = report.lines().filter(|line| !line.contains("PROGRAM TOTALS") && !line.contains("compress"));
    functions.filter_map(|line| line.split_whitespace().next()?.replace(',', "").parse::<i64>().ok()).sum()
}
