use sqlx::Postgres as Db;
use sqlx::postgres::PgPoolOptions;
use tower_webhook::PostgresStore as Store;

use crate::servers::postgres::PostgresServer as Database;

const BEGINS: &[&str] = &["BEGIN", "BEGIN ISOLATION LEVEL REPEATABLE READ", "BEGIN ISOLATION LEVEL SERIALIZABLE"];
const LOCK: &str = "BEGIN; LOCK tower_webhook_done_v1";

impl Database {
    async fn pool(&self, connections: u32) -> Pool<Db> {
        PgPoolOptions::new().max_connections(connections).connect(&self.url()).await.unwrap()
    }
}

super::sql::sql_tests!(#[ignore = "needs Postgres"]);
super::sql_misuse::sql_misuse_tests!(#[ignore = "needs Postgres"]);

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs Postgres"]
async fn it_behaves_so_where_serializable_is_the_default() {
    let database = Database::start();
    let stricter = "ALTER DATABASE postgres SET default_transaction_isolation = serializable";
    sqlx::raw_sql(stricter).execute(&database.pool(1).await).await.unwrap();
    behaviour::run_untimed(prepare(&database, 8).await.1).await;
}

#[tokio::test]
#[ignore = "needs Postgres"]
async fn a_restart_gives_503_and_then_service_resumes_with_its_marks() {
    let database = Database::start();
    let store = prepare(&database, 4).await.1;
    let endpoint = Endpoint::new(sender().layer().dedup(Dedup::new(store, "n")).unwrap());
    let earlier = || sender().id("earlier").post("{}");
    while endpoint.status(earlier()).await != 200 {}

    assert!(database.crash());
    assert_eq!(
        endpoint.send(sender().post("{}")).await.refusal(),
        (503, tower_webhook::RejectionKind::StoreUnavailable)
    );
    database.resume();
    assert_eq!((behaviour::retry(&endpoint).await, endpoint.status(earlier()).await, endpoint.calls()), (200, 200, 2));
}
