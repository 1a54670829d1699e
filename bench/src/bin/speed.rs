//! Time for one delivery, beside the bare HMAC and the peers. An argument picks cases by title.

use std::time::{Duration, Instant};

use tower_webhook_bench::contenders::{Contender, routes, verifiers, wrong_signatures};
use tower_webhook_bench::public_keys::public_key;
use tower_webhook_bench::{KIB, MIB};

const ROUNDS: usize = 301;
const BATCH: Duration = Duration::from_millis(2);

fn main() {
    for (label, len) in [("1 KiB", KIB), ("16 KiB", 16 * KIB), ("1 MiB", MIB)] {
        compare(&format!("verify, {label}"), verifiers(len));
        compare(&format!("route, {label}"), routes(len, len));
    }
    compare("route, 1 MiB in 16 KiB frames", routes(MIB, 16 * KIB));
    compare("160 wrong signatures, 1 MiB", wrong_signatures(MIB));
    for name in ["paypal/plain", "wise/plain", "aws-sns/version-2-with-escapes", "google-pubsub/plain"] {
        compare(&format!("RSA, {name}"), public_key(name, true));
    }
    for name in ["plaid/plain", "apple-app-store/plain"] {
        compare(&format!("ES256, {name}"), public_key(name, false));
    }
}

/// The contenders take turns in a new order each round, so that drift touches them alike.
fn compare(title: &str, mut contenders: Vec<Contender>) {
    if std::env::args().nth(1).is_some_and(|filter| !title.contains(&filter)) {
        return;
    }
    let calls = (BATCH.as_secs_f64() / time(&mut contenders[0], 20)).ceil() as u32;
    let mut order: Vec<_> = (0..contenders.len()).collect();
    let mut times = vec![Vec::new(); contenders.len()];
    for _ in 0..ROUNDS {
        fastrand::shuffle(&mut order);
        for &index in &order {
            times[index].push(time(&mut contenders[index], calls));
        }
    }

    println!("{title:<32} {:>18} {:>20}", "median", "fastest batch");
    let fastest = |times: &[f64]| times.iter().copied().fold(f64::MAX, f64::min);
    for (contender, own) in contenders.iter().zip(&times) {
        let ratio = median(own.iter().zip(&times[0]).map(|(own, baseline)| own / baseline).collect());
        print!("  {:<28} {:>10.3} µs  {ratio:.2}", contender.name, median(own.clone()) * 1e6);
        println!("  {:>10.3} µs  {:.2}", fastest(own) * 1e6, fastest(own) / fastest(&times[0]));
    }
}

/// Seconds for each call.
fn time(contender: &mut Contender, calls: u32) -> f64 {
    let start = Instant::now();
    (0..calls).for_each(|_| (contender.run)());
    start.elapsed().as_secs_f64() / f64::from(calls)
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
