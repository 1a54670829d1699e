use std::future::pending;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use axum::routing::post;
use http::StatusCode;
use tokio::sync::Semaphore;
use tokio::time::sleep;
use tower_webhook::{EventRouter, Receipt, VerifiedWebhook};

use super::database::Database;
use super::{LONG, Running, counts, deliver, drain, on_both_databases};
use crate::support::{Logs, until};

on_both_databases!(
    every_kind_of_failure_is_retried_and_then_listed,
    a_delay_outlasts_its_worker_and_holds_up_no_other,
    an_effect_is_not_repeated_by_later_attempts,
    an_ignored_event_can_be_sent_again,
    a_dead_workers_delivery_is_taken_over_until_it_has_failed,
    a_live_worker_keeps_its_delivery_past_the_lease_and_the_shutdown,
    what_is_unfinished_at_the_deadline_is_given_back,
);

/// A handler that waits for a permit, and how often it was called.
fn gated(permits: &Arc<Semaphore>) -> (axum::routing::MethodRouter, impl Fn() -> usize + use<>) {
    let (permits, calls) = (Arc::clone(permits), Arc::new(AtomicUsize::new(0)));
    let counted = Arc::clone(&calls);
    let handler = async move || {
        counted.fetch_add(1, SeqCst);
        permits.acquire().await.unwrap().forget();
    };
    (post(handler), move || calls.load(SeqCst))
}

async fn every_kind_of_failure_is_retried_and_then_listed(database: Database) {
    let (inbox, logs) = (database.inbox().await, Logs::capture());
    for id in ["status", "panic", "slow"] {
        deliver(&inbox, id).await;
        sleep(Duration::from_millis(2)).await;
    }
    assert!(inbox.status().await.unwrap().oldest_age().is_some_and(|age| !age.is_zero()));
    let handler = post(async |hook: VerifiedWebhook| match hook.id().unwrap() {
        "status" => StatusCode::NOT_FOUND,
        "panic" => std::panic::resume_unwind(Box::new("it's \0 broken")),
        _ => pending().await,
    });
    drain(&inbox, inbox.worker(handler).retry_delays([Duration::ZERO; 2]).timeout(Duration::from_millis(200))).await;

    let failed = inbox.failed(10).await.unwrap();
    let causes = [("status", "404"), ("panic", "panicked: it's"), ("slow", "timed out")];
    assert_eq!((failed.len(), inbox.failed(1).await.unwrap().len()), (3, 1));
    for (failed, (id, cause)) in failed.iter().zip(causes) {
        assert_eq!((failed.webhook_id(), failed.event_type(), failed.attempts()), (Some(id), Some("paid"), 3));
        assert!(failed.last_error().contains(cause) && failed.received_at().elapsed().unwrap() < LONG, "{failed:?}");
    }
    assert_eq!(logs.take().matches("a webhook has failed").count(), 3);

    assert!(inbox.retry(failed[0].id()).await.unwrap() && inbox.discard(failed[1].id()).await.unwrap());
    for id in [failed[0].id(), failed[1].id(), "'; --\0"] {
        assert!(!inbox.retry(id).await.unwrap() && !inbox.discard(id).await.unwrap());
    }
    drain(&inbox, inbox.worker(database.pool.handler())).await;
    assert_eq!((database.pool.effects().await, counts(&inbox).await), (vec!["status".into()], (0, 1)));
}

async fn a_delay_outlasts_its_worker_and_holds_up_no_other(database: Database) {
    let inbox = database.inbox().await;
    deliver(&inbox, "a").await;
    let first = Running::start(inbox.worker(post(async || StatusCode::BAD_GATEWAY)).retry_delays([LONG * 10]));
    until(async || database.run("SELECT job_type FROM {jobs}").await == ["tower-webhook:v1:later:orders"]).await;
    first.kill().await;

    let second = Running::start(database.pool.inbox("orders").worker(database.pool.handler()).concurrency(1));
    deliver(&inbox, "b").await;
    until(async || !database.pool.effects().await.is_empty()).await;
    second.stop().await;
    assert_eq!((database.pool.effects().await, counts(&inbox).await), (vec!["b".into()], (1, 0)));
}

async fn an_effect_is_not_repeated_by_later_attempts(database: Database) {
    let (inbox, pool) = (database.inbox().await, database.pool.clone());
    deliver(&inbox, "a").await;
    let handler = post(async move |receipt: Receipt| {
        pool.take_effect(receipt, "a").await;
        StatusCode::INTERNAL_SERVER_ERROR
    });
    drain(&inbox, inbox.worker(handler).retry_delays([Duration::from_millis(100)])).await;
    assert!(inbox.retry(inbox.failed(1).await.unwrap()[0].id()).await.unwrap());
    drain(&inbox, inbox.worker(database.pool.handler())).await;
    assert_eq!((database.pool.effects().await, counts(&inbox).await), (vec!["a".into()], (0, 0)));
}

async fn an_ignored_event_can_be_sent_again(database: Database) {
    let inbox = database.inbox().await;
    deliver(&inbox, "a").await;
    drain(&inbox, inbox.worker(post(EventRouter::new().on("refunded", async || ())))).await;
    deliver(&inbox, "a").await;
    assert_eq!(counts(&inbox).await, (1, 0));
}

async fn a_dead_workers_delivery_is_taken_over_until_it_has_failed(database: Database) {
    let (inbox, (handler, calls)) = (database.inbox().await, gated(&Arc::new(Semaphore::new(0))));
    let worker = || inbox.worker(handler.clone()).retry_delays([LONG]).lease(Duration::ZERO);
    deliver(&inbox, "a").await;
    for attempt in 1..=2 {
        let running = Running::start(worker());
        until(async || calls() == attempt).await;
        running.kill().await;
    }
    drain(&inbox, worker()).await;
    let failed = inbox.failed(1).await.unwrap().remove(0);
    assert_eq!((calls(), failed.attempts(), failed.last_error().contains("worker died")), (2, 2, true));
}

async fn a_live_worker_keeps_its_delivery_past_the_lease_and_the_shutdown(database: Database) {
    let (inbox, permits) = (database.inbox().await, Arc::new(Semaphore::new(0)));
    let (handler, calls) = gated(&permits);
    let worker = || Running::start(inbox.worker(handler.clone()).lease(Duration::from_secs(4)));
    deliver(&inbox, "a").await;
    let first = worker();
    until(async || calls() == 1).await;
    let (stopping, second) = (tokio::spawn(first.stop()), worker());
    sleep(Duration::from_secs(7)).await;
    second.stop().await;

    deliver(&inbox, "b").await;
    permits.add_permits(2);
    stopping.await.unwrap();
    assert_eq!((calls(), counts(&inbox).await), (1, (1, 0)));
}

async fn what_is_unfinished_at_the_deadline_is_given_back(database: Database) {
    let (inbox, (handler, calls)) = (database.inbox().await, gated(&Arc::new(Semaphore::new(0))));
    for id in ["a", "b", "c"] {
        deliver(&inbox, id).await;
    }
    let running = Running::start(inbox.worker(handler).concurrency(2).shutdown_deadline(Duration::from_millis(50)));
    until(async || calls() == 2).await;
    running.stop().await;
    // With no retries and a long lease, neither a counted attempt nor a takeover would do.
    drain(&inbox, inbox.worker(database.pool.handler()).retry_delays([]).lease(LONG * 10)).await;
    assert_eq!((calls(), database.pool.effects().await.concat()), (2, "abc".into()));
}
