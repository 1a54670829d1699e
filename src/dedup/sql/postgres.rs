use std::sync::Arc;

use sqlx::error::DatabaseError;
use sqlx::{Error, PgPool, Postgres};

use super::statements::{Statements, statements};
use super::{Dialect, SqlStore, Values, store};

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

    /// A store on your own pool. It holds a connection only during a call.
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
        if self.0.has_tables().await? {
            return Ok(());
        }
        let mut transaction = self.0.pool.begin().await?;
        // `IF NOT EXISTS` alone fails when two sessions create a table at once.
        sqlx::raw_sql("SELECT pg_advisory_xact_lock(hashtext('tower_webhook'))").execute(&mut *transaction).await?;
        sqlx::raw_sql(Self::MIGRATION).execute(&mut *transaction).await?;
        transaction.commit().await
    }
}

store!(PostgresStore);

impl Dialect for Postgres {
    const STATEMENTS: Statements =
        statements!("(extract(epoch FROM statement_timestamp()) * 1000)::bigint", " FOR UPDATE SKIP LOCKED");

    async fn run(connection: &mut Self::Connection, statement: &'static str, values: Values) -> Result<bool, Error> {
        let query = sqlx::query(statement).bind(&values.key.as_bytes()[..]).bind(values.millis);
        Ok(!query.bind(&values.owner.as_bytes()[..]).fetch_all(connection).await?.is_empty())
    }

    fn is_missing_table(error: &dyn DatabaseError) -> bool {
        error.code().as_deref() == Some("42P01")
    }
}
