use std::sync::Arc;
use std::time::Duration;

use sqlx::error::DatabaseError;
use sqlx::{AssertSqlSafe, Error, Row, Sqlite, SqlitePool};

use super::{Dialect, SqlStore, store};

/// A [`DedupStore`](crate::DedupStore) in SQLite, on sqlx 0.9. Needs the `sqlite` feature, and with
/// it Rust 1.94.
///
/// With a [`Receipt`](crate::Receipt), each event takes effect exactly once; the docs of `Receipt::commit`
/// say how. Use WAL mode. Start a transaction that reads before it writes with
/// `pool.begin_with("BEGIN IMMEDIATE")`, or any write in between, such as a claim, makes it fail.
#[derive(Clone)]
pub struct SqliteStore(Arc<SqlStore<Sqlite>>);

impl SqliteStore {
    /// What [`migrate`](Self::migrate) runs, for your own migration tool.
    pub const MIGRATION: &str = "\
CREATE TABLE IF NOT EXISTS tower_webhook_claims_v1 (
    key BLOB PRIMARY KEY,
    owner BLOB NOT NULL,
    expires_at INTEGER NOT NULL
) WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS tower_webhook_claims_v1_expiry ON tower_webhook_claims_v1 (expires_at);
CREATE TABLE IF NOT EXISTS tower_webhook_done_v1 (
    key BLOB PRIMARY KEY,
    expires_at INTEGER NOT NULL
) WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS tower_webhook_done_v1_expiry ON tower_webhook_done_v1 (expires_at);
";

    /// A store in your pool's database. It opens [one connection of its own](crate::manual::deploying#connections).
    pub fn new(pool: SqlitePool) -> Self {
        Self(SqlStore::new(pool))
    }

    /// Creates the store's tables, unless they exist. Replicas may all call it at once. It keeps no
    /// record in sqlx's table of migrations.
    ///
    /// # Errors
    ///
    /// If the database fails or refuses.
    pub async fn migrate(&self) -> Result<(), Error> {
        self.0.migrate().await
    }
}

store!(SqliteStore);

impl Dialect for Sqlite {
    const NOW: &str = "CAST((julianday('now') - 2440587.5) * 86400000 AS INTEGER)";
    const KEY_IN_HEX: &str = "lower(hex(key))";
    const SKIP_LOCKED: &str = "";
    const FIND_MARK_TABLE: &str = "SELECT 'tower_webhook_done_v1'";
    const PURGE_TIME: Duration = Duration::from_secs(1);

    async fn create_tables(pool: &SqlitePool) -> Result<(), Error> {
        let mut transaction = pool.begin_with("BEGIN IMMEDIATE").await?;
        sqlx::raw_sql(SqliteStore::MIGRATION).execute(&mut *transaction).await?;
        transaction.commit().await
    }

    fn bytes(bytes: &[u8]) -> String {
        format!("X'{}'", const_hex::encode(bytes))
    }

    async fn run(connection: &mut Self::Connection, script: String) -> Result<Vec<String>, Error> {
        sqlx::raw_sql(AssertSqlSafe(script)).fetch_all(connection).await?.iter().map(|row| row.try_get(0)).collect()
    }

    /// The connection may be the user's, so its own limit is put back.
    async fn run_alone(
        connection: &mut Self::Connection,
        script: String,
        millis: Option<i32>,
    ) -> Result<Vec<String>, Error> {
        let Some(millis) = millis else { return Self::run(connection, script).await };
        let swap = format!("PRAGMA busy_timeout; PRAGMA busy_timeout = {millis}");
        let limits = sqlx::raw_sql(AssertSqlSafe(swap)).fetch_all(&mut *connection).await?;
        let usual: i64 = limits.first().ok_or(Error::RowNotFound)?.try_get(0)?;
        let rows = Self::run(connection, script).await;
        sqlx::raw_sql(AssertSqlSafe(format!("PRAGMA busy_timeout = {usual}"))).execute(connection).await?;
        rows
    }

    /// A pool of one is how people keep writers from meeting, which a second connection would undo.
    fn own_connections(users_connections: u32) -> Option<u32> {
        (users_connections > 1).then_some(1)
    }

    async fn is_shared_between_pools(pool: &SqlitePool) -> Result<bool, Error> {
        let databases = sqlx::raw_sql("PRAGMA database_list").fetch_all(pool).await?;
        Ok(!databases.first().ok_or(Error::RowNotFound)?.try_get::<&str, _>("file")?.is_empty())
    }

    fn is_missing_table(error: &dyn DatabaseError) -> bool {
        error.message().starts_with("no such table")
    }
}
