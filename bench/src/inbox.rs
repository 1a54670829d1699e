//! The processes of the inbox's measurements.

use std::time::{Duration, UNIX_EPOCH};

use axum::routing::{MethodRouter, post, post_service};
use bytes::Bytes;
use http::StatusCode;
use serde::{Deserialize, Serialize};
use sqlx::sqlite::{SqliteConnectOptions, SqlitePoolOptions};
use sqlx::{AssertSqlSafe, PgPool, Row};
use tower_webhook::{Inbox, Receipt, Scheme, VerifiedWebhook, Verifier, WebhookLayer};

use crate::SECRET;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Role {
    /// Inserts each body in a transaction, with no layer.
    Bare,
    /// Stores GitHub deliveries.
    Receiver,
    /// Stores Standard Webhooks.
    FaultReceiver,
    /// Its effect is the time at which its handler began, in microseconds.
    Worker,
    /// Its effect is the event's id. One attempt in ten fails or panics, before or after its commit.
    FaultWorker,
}

macro_rules! with_inbox {
    ($url:expr, |$pool:ident, $inbox:ident| $body:expr) => {
        if $url.starts_with("postgres") {
            let $pool = PgPool::connect_lazy($url).unwrap();
            let $inbox = Inbox::postgres($pool.clone(), "bench");
            $body
        } else {
            let options = $url.parse::<SqliteConnectOptions>().unwrap().busy_timeout(Duration::from_secs(30));
            let $pool = SqlitePoolOptions::new().max_connections(1).connect_lazy_with(options);
            let $inbox = Inbox::sqlite($pool.clone(), "bench");
            $body
        }
    };
}

pub fn open(url: &str) -> Inbox {
    with_inbox!(url, |_pool, inbox| inbox)
}

/// The first column of each row.
pub async fn query(url: &str, sql: &str) -> Vec<i64> {
    with_inbox!(url, |pool, _inbox| {
        let rows = sqlx::raw_sql(AssertSqlSafe(sql)).fetch_all(&pool).await.unwrap();
        pool.close().await;
        rows.iter().map(|row| row.get(0)).collect()
    })
}

pub fn micros() -> i64 {
    UNIX_EPOCH.elapsed().unwrap().as_micros() as i64
}

pub(crate) fn route(url: &str, role: Role) -> MethodRouter {
    let layer = |scheme| WebhookLayer::new(Verifier::new(scheme, SECRET).unwrap());
    with_inbox!(url, |pool, inbox| match role {
        Role::Receiver => post_service(inbox).route_layer(layer(Scheme::github())),
        Role::FaultReceiver => post_service(inbox).route_layer(layer(Scheme::standard_webhooks())),
        Role::Bare => post(async move |body: Bytes| {
            let mut tx = pool.begin().await.unwrap();
            sqlx::query("INSERT INTO bodies VALUES ($1)").bind(&body[..]).execute(&mut *tx).await.unwrap();
            tx.commit().await.unwrap();
        }),
        Role::Worker | Role::FaultWorker => {
            let is_faulty = role == Role::FaultWorker;
            let handler = async move |receipt: Receipt, hook: VerifiedWebhook| {
                let effect = if is_faulty { hook.id().unwrap().to_owned() } else { micros().to_string() };
                let (fails, fails_early) = (is_faulty && fastrand::u8(..10) == 0, fastrand::bool());
                let work = async {
                    let mut tx = pool.begin().await?;
                    sqlx::query("INSERT INTO effects VALUES ($1)").bind(effect).execute(&mut *tx).await?;
                    if fails && fails_early { Ok(false) } else { receipt.commit(tx).await }
                };
                match work.await {
                    Ok(_) if !fails => StatusCode::OK,
                    _ if fastrand::bool() => StatusCode::INTERNAL_SERVER_ERROR,
                    _ => std::panic::resume_unwind(Box::new(())),
                }
            };
            let worker = inbox.worker(post(handler)).retry_delays([Duration::from_millis(200); 2]);
            tokio::spawn(worker.lease(Duration::from_secs(3)).run_until(std::future::pending::<()>()));
            MethodRouter::new()
        }
    })
}
