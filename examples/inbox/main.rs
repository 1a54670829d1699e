//! A receiver to copy. It stores each event with its receipt and answers at once, and a worker
//! handles what is stored. No event that got 200 is lost, even to SIGKILL.
//!
//! ```sh
//! cargo run --example inbox --features sqlite
//! ```
//!
//! It reads `WEBHOOK_SECRET`, `INBOX_DB` (by default `inbox.db`) and `LISTEN` (`127.0.0.1:3000`).

mod worker;

use std::sync::Arc;
use std::{env, io};

use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::post;
use axum::{BoxError, Router};
use sqlx::SqlitePool;
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode};
use tokio::net::TcpListener;
use tokio::sync::Notify;
use tower_webhook::{Dedup, Receipt, Scheme, Secret, SqliteStore, VerifiedWebhook, Verifier, WebhookLayer};

const SAMPLE_SECRET: &str = "whsec_c2FtcGxlLXNlY3JldA==";
const SCHEMA: &str = "
    CREATE TABLE IF NOT EXISTS inbox (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        body BLOB NOT NULL,
        attempts INTEGER NOT NULL DEFAULT 0,
        -- In Unix seconds. NULL once the event is given up on; set it to 0 to try again.
        due_at INTEGER DEFAULT 0,
        last_error TEXT
    );
    CREATE INDEX IF NOT EXISTS inbox_due ON inbox (due_at);
    CREATE TABLE IF NOT EXISTS handled (event TEXT NOT NULL);";

#[derive(Clone)]
struct Inbox {
    pool: SqlitePool,
    arrivals: Arc<Notify>,
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    tracing_subscriber::fmt().with_ansi(io::IsTerminal::is_terminal(&io::stdout())).init();
    let inbox = Inbox::open(&env::var("INBOX_DB").unwrap_or("inbox.db".into())).await?;
    let store = SqliteStore::new(inbox.pool.clone());
    store.migrate().await?;
    let layer = WebhookLayer::new(Verifier::new(Scheme::hypeline(), secret()?)?).dedup(Dedup::new(store, "inbox"))?;
    let app = Router::new().route("/hooks", post(receive).route_layer(layer)).with_state(inbox.clone());

    let listener = TcpListener::bind(env::var("LISTEN").unwrap_or("127.0.0.1:3000".into())).await?;
    tracing::info!("try: cargo run --example send -- hypeline http://{}/hooks", listener.local_addr()?);
    // Stopping at any point is safe, so there is nothing to drain.
    tokio::select! {
        result = axum::serve(listener, app) => Ok(result?),
        never = worker::run(&inbox) => match never {},
    }
}

/// Remove the fallback from your copy: anyone can sign with the sample secret.
fn secret() -> Result<Secret, BoxError> {
    if env::var_os("WEBHOOK_SECRET").is_none() && env::var_os("LISTEN").is_none() {
        tracing::warn!("using the sample secret, on loopback only: WEBHOOK_SECRET={SAMPLE_SECRET}");
        return Ok(SAMPLE_SECRET.into());
    }
    Ok(Secret::from_env("WEBHOOK_SECRET")?)
}

async fn receive(State(inbox): State<Inbox>, receipt: Receipt, hook: VerifiedWebhook) -> StatusCode {
    match inbox.store(&receipt, hook.body()).await {
        Ok(()) => StatusCode::OK,
        Err(error) => {
            tracing::error!(%error, "could not store an event");
            StatusCode::SERVICE_UNAVAILABLE
        }
    }
}

impl Inbox {
    async fn open(file: &str) -> sqlx::Result<Self> {
        let options = SqliteConnectOptions::new().filename(file).create_if_missing(true);
        // SQLite has one writer. With one connection, writers wait in turn instead of polling.
        let pool = sqlx::pool::PoolOptions::new().max_connections(1);
        let pool = pool.connect_with(options.journal_mode(SqliteJournalMode::Wal)).await?;
        sqlx::raw_sql(SCHEMA).execute(&pool).await?;
        Ok(Self { pool, arrivals: Arc::default() })
    }

    async fn store(&self, receipt: &Receipt, body: &[u8]) -> sqlx::Result<()> {
        let mut tx = self.pool.begin().await?;
        sqlx::query("INSERT INTO inbox (body) VALUES ($1)").bind(body).execute(&mut *tx).await?;
        receipt.commit(tx).await?;
        self.arrivals.notify_one();
        Ok(())
    }
}
