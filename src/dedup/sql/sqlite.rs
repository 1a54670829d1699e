use std::sync::Arc;

use sqlx::error::DatabaseError;
use sqlx::{Error, Sqlite, SqlitePool};

use super::statements::{Statements, statements};
use super::{Dialect, SqlStore, Values, store};

/// A [`DedupStore`](crate::DedupStore) in SQLite, on sqlx 0.9. Needs the `sqlite` feature, and with
/// it Rust 1.94.
///
/// With a [`Receipt`](crate::Receipt), each event takes effect exactly once; `examples/inbox` shows
/// how. Use WAL mode. Start a transaction that reads before it writes with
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

    /// A store on your own pool. It holds a connection only during a call.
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
        if self.0.has_tables().await? {
            return Ok(());
        }
        let mut transaction = self.0.pool.begin_with("BEGIN IMMEDIATE").await?;
        sqlx::raw_sql(Self::MIGRATION).execute(&mut *transaction).await?;
        transaction.commit().await
    }
}

store!(SqliteStore);

impl Dialect for Sqlite {
    const STATEMENTS: Statements = statements!("CAST((julianday('now') - 2440587.5) * 86400000 AS INTEGER)", "");

    async fn run(connection: &mut Self::Connection, statement: &'static str, values: Values) -> Result<bool, Error> {
        let query = sqlx::query(statement).bind(&values.key.as_bytes()[..]).bind(values.millis);
        Ok(!query.bind(&values.owner.as_bytes()[..]).fetch_all(connection).await?.is_empty())
    }

    fn is_missing_table(error: &dyn DatabaseError) -> bool {
        error.message().starts_with("no such table")
    }
}
