use sqlx::Sqlite as Db;
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions};
use tower_webhook::SqliteStore as Store;

const BEGINS: &[&str] = &["BEGIN", "BEGIN IMMEDIATE", "BEGIN EXCLUSIVE"];
const LOCK: &str = "BEGIN IMMEDIATE";

struct Database(tempfile::TempDir);

impl Database {
    fn start() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn options(&self) -> SqliteConnectOptions {
        SqliteConnectOptions::new().filename(self.0.path().join("db")).create_if_missing(true)
    }

    async fn pool(&self, connections: u32) -> Pool<Db> {
        let options = self.options().journal_mode(SqliteJournalMode::Wal).busy_timeout(Duration::from_secs(60));
        SqlitePoolOptions::new().max_connections(connections).connect_with(options).await.unwrap()
    }
}

super::sql::sql_tests!();
super::sql_misuse::sql_misuse_tests!();

#[tokio::test]
async fn with_every_default_a_handler_that_holds_the_write_lock_outlasts_its_renewals() {
    let database = Database::start();
    let pool = Pool::connect_with(database.options()).await.unwrap();
    let store = Store::new(pool.clone());
    store.migrate().await.unwrap();
    sqlx::raw_sql("CREATE TABLE effects (n INTEGER)").execute(&pool).await.unwrap();
    let app =
        app(&pool, Dedup::new(store, "n").lease(Duration::from_millis(300)), "BEGIN", Duration::from_millis(2500));
    assert_eq!((answer(&app).await, count(&pool, "effects").await), ((200, "true".into()), 1));
}

#[tokio::test]
async fn a_database_that_is_locked_gives_503_and_then_recovers() {
    let database = Database::start();
    let (pool, store) = prepare(&database, 4).await;
    let endpoint = Endpoint::new(sender().layer().dedup(Dedup::new(store, "n").lease(LONG)).unwrap());
    let lock = pool.begin_with("BEGIN EXCLUSIVE").await.unwrap();
    assert_eq!(endpoint.status(sender().post("{}")).await, 503);
    drop(lock);
    assert_eq!((behaviour::retry(&endpoint).await, endpoint.calls()), (200, 1));
}

#[tokio::test]
async fn a_database_in_memory_works() {
    let private = (SqliteConnectOptions::new(), 1);
    for (options, connections) in [private, ("sqlite::memory:".parse().unwrap(), 4)] {
        let pool = SqlitePoolOptions::new().max_connections(connections).connect_with(options).await.unwrap();
        let store = Store::new(pool.clone());
        store.migrate().await.unwrap();
        sqlx::raw_sql("CREATE TABLE effects (n INTEGER)").execute(&pool).await.unwrap();
        let app = app(&pool, dedup(&store, "n"), "BEGIN", Duration::ZERO);
        assert_eq!([answer(&app).await, answer(&app).await], [(200, "true".into()), (200, "".into())]);
        let patience: i64 = sqlx::query_scalar("PRAGMA busy_timeout").fetch_one(&pool).await.unwrap();
        assert_eq!(patience, 5000);
    }
}
