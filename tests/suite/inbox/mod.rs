//! The inbox. Each test that takes a `Database` runs on both kinds.

mod database;
mod faults;
mod postgres;
mod receiving;
mod whole_stack;
mod working;

use std::time::Duration;

use axum::Router;
use axum::routing::any_service;
use tokio::sync::oneshot;
use tokio::task::JoinHandle;
use tower_webhook::{Inbox, InboxWorker, Scheme, WebhookLayer};

use crate::support::{Sender, send, until};

macro_rules! on_both_databases {
    ($($test:ident),* $(,)?) => {
        mod on_sqlite {$(
            #[tokio::test]
            async fn $test() {
                super::$test(super::Database::sqlite().await).await;
            }
        )*}
        mod on_postgres {$(
            #[tokio::test]
            #[ignore = "needs Postgres"]
            async fn $test() {
                super::$test(super::Database::postgres().await).await;
            }
        )*}
    };
}
use on_both_databases;

const LONG: Duration = Duration::from_secs(60);

fn sender() -> Sender {
    Sender::new(Scheme::standard_webhooks())
}

fn receiver(inbox: &Inbox, layer: WebhookLayer) -> Router {
    Router::new().fallback_service(any_service(inbox.clone())).layer(layer)
}

/// Sends an event of the type `paid`, which must get 200.
async fn deliver(inbox: &Inbox, id: &str) {
    let answer = send(&receiver(inbox, sender().layer()), sender().id(id).post(r#"{"type":"paid"}"#)).await;
    assert_eq!((answer.status, &*answer.body), (200, ""));
}

/// How many are waiting, and how many have failed.
async fn counts(inbox: &Inbox) -> (u64, u64) {
    inbox.status().await.map(|status| (status.waiting(), status.failed())).unwrap()
}

struct Running(oneshot::Sender<()>, JoinHandle<()>);

impl Running {
    fn start(worker: InboxWorker) -> Self {
        let (stop, stopped) = oneshot::channel();
        Self(stop, tokio::spawn(worker.run_until(stopped)))
    }

    async fn stop(self) {
        self.0.send(()).unwrap();
        self.1.await.unwrap();
    }

    /// It tells the database nothing, like a process that was killed.
    async fn kill(self) {
        self.1.abort();
        assert!(self.1.await.unwrap_err().is_cancelled());
    }
}

/// Runs `worker` until nothing is waiting.
async fn drain(inbox: &Inbox, worker: InboxWorker) {
    let running = Running::start(worker);
    until(async || inbox.status().await.is_ok_and(|status| status.waiting() == 0)).await;
    running.stop().await;
}
