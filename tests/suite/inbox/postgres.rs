//! Postgres as it is deployed.

use std::time::Duration;

use futures_util::future::{join_all, try_join_all};

use super::database::{Database, Pool};
use super::{Running, counts, deliver, receiver, sender};
use crate::servers::pgbouncer::PgBouncer;
use crate::support::{send, until};

#[tokio::test]
#[ignore = "needs Postgres"]
async fn receiver_and_worker_outlive_a_database_that_is_down() {
    let database = Database::postgres().await;
    let (inbox, server) = (database.inbox().await, database.server.as_ref().unwrap());
    let app = receiver(&inbox.clone().store_timeout(Duration::from_millis(200)), sender().layer());
    deliver(&inbox, "a").await;
    assert!(server.crash());
    let worker = Running::start(inbox.worker(database.pool.handler()).retry_delays([Duration::ZERO; 9]));
    for id in ["b", "c"] {
        assert_eq!(send(&app, sender().id(id).post("{}")).await.status, 503);
        server.resume();
        until(async || database.pool.effects().await.concat().contains(id)).await;
        assert!(server.crash());
    }
    server.resume();
    until(async || database.pool.effects().await == ["a", "b", "c"]).await;
    worker.stop().await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs Postgres and PgBouncer"]
async fn replicas_migrate_store_and_work_through_pgbouncer() {
    let database = Database::postgres().await;
    database.run("ALTER DATABASE postgres SET default_transaction_isolation = serializable").await;
    let pooler = PgBouncer::start(database.server.as_ref().unwrap());
    let pools = [(); 3].map(|()| Pool::postgres(&pooler.url()));
    let inboxes = pools.each_ref().map(|pool| pool.inbox("orders"));
    try_join_all(inboxes.iter().map(|inbox| inbox.migrate())).await.unwrap();

    let start = |n: usize| Running::start(inboxes[n].worker(pools[n].handler()).retry_delays([Duration::ZERO; 50]));
    let (workers, ids) = ([0, 1].map(start), Vec::from_iter((100..400).map(|n| n.to_string())));
    // The first worker's connections never store, so they have not met apalis's types.
    join_all(inboxes[1..].iter().flat_map(|inbox| ids.iter().map(|id| deliver(inbox, id)))).await;
    until(async || counts(&inboxes[2]).await == (0, 0)).await;
    join_all(workers.map(Running::stop)).await;
    assert_eq!(database.pool.effects().await, ids);
}

#[tokio::test]
#[ignore = "needs Postgres"]
async fn migrate_names_a_missing_right_and_the_documented_grants_are_enough() {
    let database = Database::postgres().await;
    database.run("CREATE ROLE app LOGIN; GRANT ALL ON SCHEMA public TO app; GRANT ALL ON effects TO app").await;
    let pool = Pool::postgres(&database.server.as_ref().unwrap().url().replace("postgres@", "app@"));
    let (inbox, page) = (pool.inbox("orders"), include_str!("../../../docs/inbox.md"));
    let error = inbox.migrate().await.unwrap_err().to_string();
    assert!(error.contains("run it once as the database's owner"), "{error}");

    drop(database.inbox().await);
    database.run(page.split("```sql\n").nth(1).unwrap().split("```").next().unwrap()).await;
    deliver(&inbox, "a").await;
    super::drain(&inbox, inbox.worker(pool.handler())).await;
    assert_eq!(pool.effects().await, ["a"]);
}
