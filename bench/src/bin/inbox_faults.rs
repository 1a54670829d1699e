//! Sends each event to an inbox until its first 200, while receivers, workers and the database are killed.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::time::{sleep, timeout};
use tower_webhook_bench::inbox::{self, Role};
use tower_webhook_bench::process::free_port;
use tower_webhook_bench::receiver::{Guard, Handler, Receiver};
use tower_webhook_bench::sender::{EVENTS, Sender};
use tower_webhook_bench::sql::{Database, Engine};

const KILLS: usize = 24;

#[tokio::main]
async fn main() {
    Receiver::take_over().await;
    for engine in [Engine::Postgres, Engine::PgBouncer, Engine::Sqlite] {
        timeout(Duration::from_secs(400), run(engine)).await.expect("the run did not end in time");
    }
}

async fn run(engine: Engine) {
    let (start, database) = (Instant::now(), Database::start(engine, 0).await);
    let inbox = inbox::open(&database.url());
    inbox.migrate().await.unwrap();
    let programs = [Role::FaultReceiver, Role::FaultReceiver, Role::FaultWorker, Role::FaultWorker].map(|role| {
        Receiver { port: free_port(), guard: Guard::None, handler: Handler::Inbox { url: database.url(), role } }
    });
    let mut running = programs.each_ref().map(|program| Some(program.start()));
    let sender = Arc::new(Sender::new([programs[0].port, programs[1].port], Duration::from_secs(5)).without_copies());
    let sending = sender.start();
    for kill in 0..KILLS {
        sender.reaches((kill * EVENTS + fastrand::usize(..EVENTS)) / KILLS).await;
        running[fastrand::usize(..4)] = None;
        // SQLite crashes when all its processes do.
        if kill % 6 == 1 && !tokio::task::block_in_place(|| database.restart()) {
            running = Default::default();
        }
        for (process, program) in running.iter_mut().zip(&programs) {
            process.get_or_insert_with(|| program.start());
        }
    }
    sending.join_all().await;
    while !inbox.status().await.is_ok_and(|status| status.waiting() == 0) {
        sleep(Duration::from_millis(200)).await;
    }

    let (mut effects, failed) = (vec![0; EVENTS], inbox.failed(EVENTS).await.unwrap());
    database.effects().await.iter().for_each(|id| effects[id.parse::<usize>().unwrap()] += 1);
    let is_listed = |event: usize| failed.iter().any(|failed| failed.webhook_id() == Some(&event.to_string()));
    let lost = (0..EVENTS).filter(|&event| effects[event] == 0 && !is_listed(event)).count();
    let repeated = effects.iter().filter(|&&times| times > 1).count();
    println!(
        "{engine:?}: {lost} lost, {repeated} repeated, {} listed as failed, in {:.0?}",
        failed.len(),
        start.elapsed()
    );
    println!("  answers: {:?}", sender.answers.lock().unwrap());
    assert_eq!((lost, repeated), (0, 0));
}
