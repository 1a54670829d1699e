//! The layer's throughput in this build, as a ratio to that in another. The argument is the other
//! build of this program. Many short turns show a difference that a shared host hides in long ones.

use std::env;
use std::path::PathBuf;

use tower_webhook_bench::process::free_port;
use tower_webhook_bench::receiver::{Guard, Handler, Receiver};
use tower_webhook_bench::wrk;

const PAIRS: usize = 100;

#[tokio::main]
async fn main() {
    Receiver::take_over().await;
    let other = PathBuf::from(env::args_os().nth(1).expect("give the path of the other build"));
    let builds = [env::current_exe().unwrap(), other];

    let ratio = |pair: usize| {
        let mut rates = [0.0; 2];
        for index in [pair % 2, 1 - pair % 2] {
            let port = free_port();
            let _receiver = Receiver { port, guard: Guard::Layer, handler: Handler::Discard }.start_in(&builds[index]);
            rates[index] = wrk::run(port, 1, pair).0 as f64;
        }
        rates[0] / rates[1]
    };
    let mut ratios: Vec<_> = (0..PAIRS).map(ratio).collect();
    ratios.sort_by(f64::total_cmp);
    // A median's 95% interval reaches about the root of the count to either side.
    let (middle, reach) = (PAIRS / 2, PAIRS.isqrt());
    let [low, median, high] = [middle - reach - 1, middle, middle + reach].map(|index| ratios[index]);
    println!("median of {PAIRS} pairs: {median:.3}, with a 95% interval of {low:.3} to {high:.3}");
}
