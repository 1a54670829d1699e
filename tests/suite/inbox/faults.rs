use std::time::Duration;

use sqlx::sqlite::{SqliteConnectOptions, SqlitePoolOptions};
use tower_webhook::{Inbox, RejectionKind};

use super::database::{Database, Pool};
use super::{Running, counts, deliver, drain, on_both_databases, receiver, sender};
use crate::support::{Logs, send, until};

on_both_databases!(rows_that_cannot_be_decoded_fail_alone, missing_tables_give_503_and_the_write_goes_on);

async fn rows_that_cannot_be_decoded_fail_alone(database: Database) {
    let inbox = database.inbox().await;
    for change in [
        format!("job = {}", database.blob("\0")),
        format!("job = {}", database.blob("{\"version\":2}\n")),
        "id = 'odd'".into(),
    ] {
        deliver(&inbox, &change).await;
        database.run(&format!("UPDATE {{jobs}} SET {change}, max_attempts = 99 WHERE max_attempts <> 99")).await;
    }
    deliver(&inbox, "whole").await;
    drain(&inbox, inbox.worker(database.pool.handler())).await;
    let errors: Vec<_> = inbox.failed(9).await.unwrap().iter().map(|failed| failed.last_error().to_owned()).collect();
    assert_eq!(
        errors,
        ["its record cannot be decoded", "its record has version 2; upgrade the worker", "its id cannot be decoded"]
    );
    assert_eq!(database.pool.effects().await, ["whole"]);
}

async fn missing_tables_give_503_and_the_write_goes_on(database: Database) {
    let (inbox, logs) = (database.pool.inbox("orders").store_timeout(Duration::from_millis(200)), Logs::capture());
    let worker = Running::start(inbox.worker(database.pool.handler()));
    let answer = send(&receiver(&inbox, sender().layer()), sender().id("a").post("{}")).await;
    assert_eq!(answer.refusal(), (503, RejectionKind::StoreUnavailable));
    until(async || logs.take().contains("call `Inbox::migrate`")).await;
    inbox.migrate().await.unwrap();
    until(async || database.pool.effects().await == ["a"]).await;
    worker.stop().await;
}

#[tokio::test]
async fn a_full_disk_gives_503_and_keeps_what_got_200() {
    let options = SqliteConnectOptions::new().pragma("max_page_count", "200");
    let pool = Pool::Sqlite(SqlitePoolOptions::new().max_connections(1).connect_lazy_with(options));
    let (inbox, logs) = (pool.inbox("orders"), Logs::capture());
    inbox.migrate().await.unwrap();
    pool.run("CREATE TABLE effects (id TEXT)").await;
    deliver(&inbox, "a").await;

    let app = receiver(&inbox.clone().store_timeout(Duration::from_millis(200)), sender().layer());
    assert_eq!(send(&app, sender().id("big").post("x".repeat(900_000))).await.status, 503);
    until(async || logs.take().contains("disk is full")).await;
    deliver(&inbox, "b").await;
    drain(&inbox, inbox.worker(pool.handler())).await;
    assert_eq!(pool.effects().await, ["a", "b"]);
}

#[tokio::test(start_paused = true)]
async fn a_write_that_fails_for_good_names_the_delivery() {
    let pool = SqlitePoolOptions::new().max_connections(1).connect_lazy_with(SqliteConnectOptions::new());
    pool.close().await;
    let (app, logs) = (receiver(&Inbox::sqlite(pool, "orders"), sender().layer()), Logs::capture());
    assert_eq!(send(&app, sender().id("msg_7").post("{}")).await.status, 503);
    tokio::time::sleep(Duration::from_secs(600)).await;
    let logs = logs.take();
    assert!(
        logs.lines().any(|line| line.contains("ERROR") && line.contains("not stored") && line.contains("msg_7")),
        "{logs}"
    );
}

#[tokio::test]
async fn migrate_names_a_table_that_is_in_its_way_and_leaves_the_users_migrations_alone() {
    let database = Database::sqlite().await;
    database.run("CREATE TABLE jobs (title TEXT)").await;
    let error = database.pool.inbox("orders").migrate().await.unwrap_err().to_string();
    assert!(error.contains("rename it"), "{error}");
    database.run("DROP TABLE jobs").await;
    drop(database.inbox().await);
    assert_eq!(counts(&database.inbox().await).await, (0, 0));
    assert!(database.run("SELECT name FROM sqlite_master WHERE name = '_sqlx_migrations'").await.is_empty());
}
