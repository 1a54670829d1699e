//! Handles stored events one at a time, with retries. Run one worker for each database.

use std::convert::Infallible;
use std::time::Duration;

use axum::BoxError;
use sqlx::SqlitePool;
use tokio::time::timeout;

use crate::Inbox;

/// The waits double from a second, so this gives up after about 18 hours.
const MAX_ATTEMPTS: u32 = 17;
const TIME_LIMIT: Duration = Duration::from_secs(60);
const POLL_INTERVAL: Duration = Duration::from_secs(1);

/// Your work goes here. A crash can repeat it, so give what it calls the row's id as an
/// idempotency key. Writes that must happen once belong in `finish`.
async fn handle(_id: i64, body: Vec<u8>) -> Result<String, BoxError> {
    Ok(serde_json::from_slice::<serde_json::Value>(&body)?.to_string())
}

async fn finish(pool: &SqlitePool, id: i64, event: &str) -> sqlx::Result<()> {
    let mut tx = pool.begin().await?;
    sqlx::query("INSERT INTO handled (event) VALUES ($1)").bind(event).execute(&mut *tx).await?;
    sqlx::query("DELETE FROM inbox WHERE id = $1").bind(id).execute(&mut *tx).await?;
    tx.commit().await
}

pub async fn run(inbox: &Inbox) -> Infallible {
    loop {
        match take_turn(&inbox.pool).await {
            Ok(true) => continue,
            Ok(false) => {}
            Err(error) => tracing::error!(%error, "the inbox's database failed"),
        }
        let _ = timeout(POLL_INTERVAL, inbox.arrivals.notified()).await;
    }
}

/// Whether an event was due.
async fn take_turn(pool: &SqlitePool) -> sqlx::Result<bool> {
    // The attempt is counted first, so that an event which kills the process backs off too.
    let next = "UPDATE inbox SET attempts = attempts + 1, due_at = unixepoch() + (1 << min(attempts, $1))
        WHERE id = (SELECT id FROM inbox WHERE due_at <= unixepoch() ORDER BY due_at, id LIMIT 1)
        RETURNING id, body, attempts";
    let due: Option<(i64, Vec<u8>, u32)> = sqlx::query_as(next).bind(MAX_ATTEMPTS).fetch_all(pool).await?.pop();
    let Some((id, body, attempts)) = due else { return Ok(false) };

    // In a task of its own, a panic is one more failure.
    let work = tokio::spawn(async move { timeout(TIME_LIMIT, handle(id, body)).await? });
    match work.await.unwrap_or_else(|panic| Err(panic.into())) {
        Ok(event) => {
            finish(pool, id, &event).await?;
            tracing::info!(id, "handled");
        }
        Err(error) => {
            let gives_up = attempts >= MAX_ATTEMPTS;
            tracing::warn!(id, attempts, gives_up, %error, "an event failed");
            let failed = "UPDATE inbox SET last_error = $2, due_at = iif($3, NULL, due_at) WHERE id = $1";
            sqlx::query(failed).bind(id).bind(error.to_string()).bind(gives_up).execute(pool).await?;
        }
    }
    Ok(true)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_failing_event_backs_off_and_is_kept_while_others_go_on() {
        let pool = Inbox::open(":memory:").await.unwrap().pool;
        let number = async |query| sqlx::query_scalar::<_, i64>(query).fetch_one(&pool).await.unwrap();
        sqlx::raw_sql("INSERT INTO inbox (body, attempts) VALUES (x'21', 5), (x'31', 0)").execute(&pool).await.unwrap();
        while take_turn(&pool).await.unwrap() {}
        assert_eq!(number("SELECT count(*) FROM handled").await, 1);
        assert!((20..=32).contains(&number("SELECT due_at - unixepoch() FROM inbox").await));

        while number("UPDATE inbox SET due_at = due_at * 0 RETURNING due_at IS NOT NULL").await == 1 {
            assert!(take_turn(&pool).await.unwrap());
        }
        assert_eq!(number("SELECT attempts FROM inbox WHERE last_error IS NOT NULL").await, i64::from(MAX_ATTEMPTS));
    }
}
