use std::sync::Arc;
use std::time::Duration;

use sqlx::error::DatabaseError;
use sqlx::{AssertSqlSafe, Error, PgPool, Postgres, Row};

use super::{Dialect, SqlStore, store};

/// A [`DedupStore`](crate::DedupStore) in Postgres, on sqlx 0.9. Needs the `postgres` feature, and
/// with it Rust 1.94.
///
/// With a [`Receipt`](crate::Receipt), each event takes effect exactly once:
///
/// ```
/// use axum::{BoxError, Router, extract::State, http::StatusCode, routing::post};
/// use sqlx::PgPool;
/// use tower_webhook::{Dedup, PostgresStore, Receipt, VerifiedWebhook, Verifier, WebhookLayer};
///
/// async fn app(pool: PgPool, verifier: Verifier) -> Result<Router, BoxError> {
///     let store = PostgresStore::new(pool.clone());
///     store.migrate().await?;
///     let layer = WebhookLayer::new(verifier).dedup(Dedup::new(store, "orders"))?;
///     Ok(Router::new().route("/hooks", post(receive).route_layer(layer)).with_state(pool))
/// }
///
/// async fn receive(State(pool): State<PgPool>, receipt: Receipt, hook: VerifiedWebhook) -> StatusCode {
///     let work = async {
///         let mut tx = pool.begin().await?;
///         sqlx::query("INSERT INTO orders (event) VALUES ($1)").bind(&hook.body()[..]).execute(&mut *tx).await?;
///         receipt.commit(tx).await
///     };
///     if work.await.is_ok() { StatusCode::OK } else { StatusCode::SERVICE_UNAVAILABLE }
/// }
/// ```
#[derive(Clone)]
pub struct PostgresStore(Arc<SqlStore<Postgres>>);

impl PostgresStore {
    /// What [`migrate`](Self::migrate) runs, for your own migration tool.
    pub const MIGRATION: &str = "\
CREATE UNLOGGED TABLE IF NOT EXISTS tower_webhook_claims_v1 (
    key BYTEA PRIMARY KEY,
    owner BYTEA NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX IF NOT EXISTS tower_webhook_claims_v1_expiry ON tower_webhook_claims_v1 (expires_at);
CREATE TABLE IF NOT EXISTS tower_webhook_done_v1 (
    key BYTEA PRIMARY KEY,
    expires_at BIGINT NOT NULL
);
CREATE INDEX IF NOT EXISTS tower_webhook_done_v1_expiry ON tower_webhook_done_v1 (expires_at);
";

    /// A store in your pool's database. It opens [connections of its own](crate::manual::deploying#connections),
    /// up to half as many as the pool may.
    pub fn new(pool: PgPool) -> Self {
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

store!(PostgresStore);

impl Dialect for Postgres {
    const NOW: &str = "(date_part('epoch', statement_timestamp()) * 1000)::bigint";
    const KEY_IN_HEX: &str = "encode(key, 'hex')";
    const SKIP_LOCKED: &str = "FOR UPDATE SKIP LOCKED";
    const FIND_MARK_TABLE: &str = "SELECT relnamespace::regnamespace || '.' || relname FROM pg_catalog.pg_class \
                                   WHERE oid = 'tower_webhook_done_v1'::regclass";
    const PURGE_TIME: Duration = Duration::from_secs(30);

    async fn create_tables(pool: &PgPool) -> Result<(), Error> {
        let mut transaction = pool.begin().await?;
        // `IF NOT EXISTS` alone fails when two sessions create a table at once.
        sqlx::raw_sql("SELECT pg_advisory_xact_lock(hashtext('tower_webhook'))").execute(&mut *transaction).await?;
        sqlx::raw_sql(PostgresStore::MIGRATION).execute(&mut *transaction).await?;
        transaction.commit().await
    }

    fn bytes(bytes: &[u8]) -> String {
        format!(r"E'\\x{}'::bytea", const_hex::encode(bytes))
    }

    async fn run(connection: &mut Self::Connection, script: String) -> Result<Vec<String>, Error> {
        sqlx::raw_sql(AssertSqlSafe(script)).fetch_all(connection).await?.iter().map(|row| row.try_get(0)).collect()
    }

    /// A script is a transaction of its own. At a stricter level, it could make handlers fail to serialize.
    async fn run_alone(
        connection: &mut Self::Connection,
        script: String,
        millis: Option<i32>,
    ) -> Result<Vec<String>, Error> {
        let limit = millis.map(|millis| format!("SET LOCAL statement_timeout = {millis}; ")).unwrap_or_default();
        Self::run(connection, format!("SET TRANSACTION ISOLATION LEVEL READ COMMITTED; {limit}{script}")).await
    }

    /// At least two, so that a purge leaves one free.
    fn own_connections(users_connections: u32) -> Option<u32> {
        Some((users_connections / 2).max(2))
    }

    async fn is_shared_between_pools(_: &PgPool) -> Result<bool, Error> {
        Ok(true)
    }

    fn is_missing_table(error: &dyn DatabaseError) -> bool {
        error.code().as_deref() == Some("42P01")
    }
}
