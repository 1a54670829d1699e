use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode};
use sqlx::{AssertSqlSafe, PgPool, Row, SqlitePool};
use tempfile::TempDir;
use tower_webhook::{Dedup, Inbox, PostgresStore, Receipt, SqliteStore};

use super::LONG;
use crate::servers::postgres::PostgresServer;

/// It has a table `effects`, and none of the inbox's yet.
pub struct Database {
    pub pool: Pool,
    pub server: Option<PostgresServer>,
    _folder: Option<TempDir>,
}

#[derive(Clone)]
pub enum Pool {
    Postgres(PgPool),
    Sqlite(SqlitePool),
}

macro_rules! with_pool {
    ($either:expr, |$pool:ident| $body:expr) => {
        match $either {
            Pool::Postgres($pool) => $body,
            Pool::Sqlite($pool) => $body,
        }
    };
}

impl Database {
    pub async fn sqlite() -> Self {
        let folder = TempDir::new().unwrap();
        let file = SqliteConnectOptions::new().filename(folder.path().join("db")).create_if_missing(true);
        let options = file.journal_mode(SqliteJournalMode::Wal).busy_timeout(LONG);
        Self { pool: Pool::Sqlite(SqlitePool::connect_lazy_with(options)), server: None, _folder: Some(folder) }
            .filled()
            .await
    }

    pub async fn postgres() -> Self {
        let server = PostgresServer::start();
        Self { pool: Pool::postgres(&server.url()), server: Some(server), _folder: None }.filled().await
    }

    async fn filled(self) -> Self {
        self.pool.run("CREATE TABLE effects (id TEXT)").await;
        self
    }

    pub async fn inbox(&self) -> Inbox {
        let inbox = self.pool.inbox("orders");
        inbox.migrate().await.unwrap();
        inbox
    }

    /// `{jobs}` in `sql` stands for apalis's table.
    pub async fn run(&self, sql: &str) -> Vec<String> {
        self.pool.run(&sql.replace("{jobs}", if self.server.is_some() { "apalis.jobs" } else { "Jobs" })).await
    }

    pub async fn records(&self) -> Vec<String> {
        self.run(if self.server.is_some() {
            "SELECT convert_from(job, 'UTF8') FROM {jobs}"
        } else {
            "SELECT CAST(job AS TEXT) FROM {jobs}"
        })
        .await
    }

    /// An expression for these bytes.
    pub fn blob(&self, text: &str) -> String {
        let hex = const_hex::encode(text);
        if self.server.is_some() { format!("decode('{hex}', 'hex')") } else { format!("x'{hex}'") }
    }
}

impl Pool {
    pub fn postgres(url: &str) -> Self {
        Self::Postgres(PgPool::connect_lazy(url).unwrap())
    }

    pub fn inbox(&self, name: &str) -> Inbox {
        match self.clone() {
            Self::Postgres(pool) => Inbox::postgres(pool, name),
            Self::Sqlite(pool) => Inbox::sqlite(pool, name),
        }
        .store_timeout(LONG)
    }

    pub fn dedup(&self, name: &str) -> Dedup {
        match self.clone() {
            Self::Postgres(pool) => Dedup::new(PostgresStore::new(pool), name),
            Self::Sqlite(pool) => Dedup::new(SqliteStore::new(pool), name),
        }
        .store_timeout(LONG)
    }

    pub async fn run(&self, sql: &str) -> Vec<String> {
        with_pool!(self, |pool| {
            sqlx::raw_sql(AssertSqlSafe(sql)).fetch_all(pool).await.unwrap().iter().map(|row| row.get(0)).collect()
        })
    }

    pub async fn effects(&self) -> Vec<String> {
        self.run("SELECT id FROM effects ORDER BY id").await
    }

    /// Returns whether it was the first time.
    pub async fn take_effect(&self, receipt: Receipt, id: &str) -> bool {
        with_pool!(self, |pool| {
            let mut tx = pool.begin().await.unwrap();
            sqlx::query("INSERT INTO effects VALUES ($1)").bind(id).execute(&mut *tx).await.unwrap();
            receipt.commit(tx).await.unwrap()
        })
    }

    /// A handler whose effect is the event's id.
    pub fn handler(&self) -> axum::routing::MethodRouter {
        let pool = self.clone();
        axum::routing::any(async move |receipt: Receipt, hook: tower_webhook::VerifiedWebhook| {
            pool.take_effect(receipt, hook.id().unwrap()).await;
        })
    }
}
