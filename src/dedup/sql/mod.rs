//! The stores in SQL databases.

mod commit;
mod connections;
#[cfg(feature = "postgres")]
mod postgres;
#[cfg(feature = "sqlite")]
mod sqlite;
mod statements;

use std::sync::Arc;
use std::time::Duration;

use sqlx::error::DatabaseError;
use sqlx::{Database, Error, Pool};
use sqlx_core::transaction::TransactionManager;
use tokio::sync::Mutex;
use tokio::time::Instant;

use self::connections::Connections;
#[cfg(feature = "postgres")]
pub use self::postgres::PostgresStore;
#[cfg(feature = "sqlite")]
pub use self::sqlite::SqliteStore;
pub(crate) use self::statements::Scripts;
use self::statements::{CLAIMS, DONE, PROBE, PURGE_BATCH};
use super::store::deadline;
use super::{Claim, ClaimOwner, DedupKey, MarkTable};
use crate::throttle::Throttle;

const PURGE_INTERVAL: Duration = Duration::from_secs(1);
const WARNING_INTERVAL: Duration = Duration::from_secs(60);
const NO_TABLES: &str = "the dedup tables are missing; call `migrate` on the store at start-up, or run its `MIGRATION`";

/// What differs between the databases. It is not exported, so it cannot be implemented elsewhere.
#[allow(missing_docs)]
pub trait Dialect: Database {
    /// The database's clock, in Unix milliseconds.
    const NOW: &str;
    /// Creates the tables, while any other process that does so waits.
    fn create_tables(pool: &Pool<Self>) -> impl Future<Output = Result<(), Error>> + Send;
    /// The column `key`, in lower-case hex.
    const KEY_IN_HEX: &str;
    const SKIP_LOCKED: &str;
    /// A query for the full name of the table of marks.
    const FIND_MARK_TABLE: &str;
    /// How long one batch of a purge may take.
    const PURGE_TIME: Duration;

    /// A literal.
    fn bytes(bytes: &[u8]) -> String;

    /// The one text column of each row that the script returns.
    fn run(
        connection: &mut Self::Connection,
        script: String,
    ) -> impl Future<Output = Result<Vec<String>, Error>> + Send;

    /// The same outside any transaction. The database gives up after `millis`.
    fn run_alone(
        connection: &mut Self::Connection,
        script: String,
        millis: Option<i32>,
    ) -> impl Future<Output = Result<Vec<String>, Error>> + Send;

    /// How many connections to open beside a pool of this size, unless that pool must be shared.
    fn own_connections(users_connections: u32) -> Option<u32>;

    /// Whether other pools with the same options reach the same data.
    fn is_shared_between_pools(pool: &Pool<Self>) -> impl Future<Output = Result<bool, Error>> + Send;

    /// 1 in a transaction, and more in a savepoint.
    fn depth(connection: &Self::Connection) -> usize {
        Self::TransactionManager::get_transaction_depth(connection)
    }

    fn is_missing_table(error: &dyn DatabaseError) -> bool;
}

pub(crate) struct SqlStore<DB: Dialect> {
    pub(crate) connections: Connections<DB>,
    pub(crate) mark_table: MarkTable,
    /// Locked while a purge runs. It spaces out that purge's warnings.
    purging: Arc<Mutex<Throttle>>,
    purges: Throttle,
}

/// What a script can say of its key.
#[derive(PartialEq)]
enum Row {
    Done,
    ExpiredMark,
    OurClaim,
    TheirClaim,
}

impl<DB: Dialect> SqlStore<DB> {
    pub(crate) fn new(pool: Pool<DB>) -> Arc<Self> {
        Arc::new(Self {
            connections: Connections::beside(pool),
            mark_table: MarkTable::default(),
            purging: Arc::new(Throttle::new(WARNING_INTERVAL).into()),
            purges: Throttle::new(PURGE_INTERVAL),
        })
    }

    pub(crate) async fn migrate(&self) -> Result<(), Error> {
        let pool = &self.connections.users_pool;
        // Asked first, because a migration takes locks and rights that a running service may not have.
        let probe = DB::run(&mut *pool.acquire().await?, PROBE.into()).await;
        match probe {
            Err(Error::Database(error)) if DB::is_missing_table(&*error) => DB::create_tables(pool).await,
            result => result.map(drop),
        }
    }

    pub(crate) async fn find_mark_table(&self, deadline: Option<Instant>) -> Result<(), Error> {
        if self.mark_table.0.get().is_none()
            && let Some(name) = self.connections.run(DB::FIND_MARK_TABLE.into(), deadline).await?.pop()
        {
            self.mark_table.0.get_or_init(|| name);
        }
        Ok(())
    }

    async fn claim(self: &Arc<Self>, key: DedupKey, owner: ClaimOwner, lease: Duration) -> Result<Claim, Error> {
        // Read once, because a call that has timed out may be polled on from elsewhere.
        let (deadline, scripts) = (deadline(), Scripts::<DB>::about(key));
        self.find_mark_table(deadline).await.map_err(name_the_fix::<DB>)?;

        let claim = scripts.claim(owner, lease);
        let mut rows = read(key, self.run(claim.clone(), deadline).await?)?;
        if rows.contains(&Row::ExpiredMark) {
            rows = read(key, self.run(format!("{}; {claim}", scripts.drop_expired_mark()), deadline).await?)?;
        }
        self.purge_in_background();
        Ok(match &rows[..] {
            rows if rows.contains(&Row::Done) => Claim::Done,
            [Row::OurClaim] => Claim::New,
            // Another copy may also have let go just now. Either way the sender's retry settles it.
            _ => Claim::InFlight,
        })
    }

    async fn complete(&self, key: DedupKey, retention: Duration) -> Result<(), Error> {
        self.run(Scripts::<DB>::about(key).complete(retention), deadline()).await.map(drop)
    }

    async fn release(&self, key: DedupKey, owner: ClaimOwner) -> Result<(), Error> {
        self.run(Scripts::<DB>::about(key).release(owner), deadline()).await.map(drop)
    }

    async fn is_done(&self, key: DedupKey) -> Result<bool, Error> {
        Ok(read(key, self.run(Scripts::<DB>::about(key).find_mark(), deadline()).await?)?.contains(&Row::Done))
    }

    pub(crate) fn purge_in_background(self: &Arc<Self>) {
        let Some(warnings) = self.purges.allows().then(|| Arc::clone(&self.purging).try_lock_owned().ok()).flatten()
        else {
            return;
        };
        let store = Arc::clone(self);
        tokio::spawn(async move {
            if let Err(error) = store.purge().await
                && !matches!(error, Error::PoolTimedOut | Error::PoolClosed)
                && warnings.allows()
            {
                tracing::warn!(%error, "could not delete expired dedup rows; if this goes on, the tables keep growing");
            }
        });
    }

    /// In batches, between which other calls get their turn.
    async fn purge(&self) -> Result<(), Error> {
        for table in [CLAIMS, DONE] {
            let batch = || self.run(statements::purge::<DB>(table), Some(Instant::now() + DB::PURGE_TIME));
            while batch().await?.len() == PURGE_BATCH {}
        }
        Ok(())
    }

    async fn run(&self, script: String, deadline: Option<Instant>) -> Result<Vec<String>, Error> {
        self.connections.run(script, deadline).await.map_err(name_the_fix::<DB>)
    }
}

/// Believes only rows that name the key.
fn read(key: DedupKey, rows: Vec<String>) -> Result<Vec<Row>, Error> {
    let named = format!("{key}:");
    let read_row = |row: &String| match row.strip_prefix(&named) {
        Some("done") => Ok(Row::Done),
        Some("expired") => Ok(Row::ExpiredMark),
        Some("ours") => Ok(Row::OurClaim),
        Some("theirs") => Ok(Row::TheirClaim),
        _ => Err(Error::Protocol("the answer is not about the dedup key that was asked for".into())),
    };
    rows.iter().map(read_row).collect()
}

fn name_the_fix<DB: Dialect>(error: Error) -> Error {
    if error.as_database_error().is_some_and(DB::is_missing_table) {
        Error::Configuration(NO_TABLES.into())
    } else {
        error
    }
}

/// What a public store only passes on.
macro_rules! store {
    ($store:ident) => {
        impl crate::DedupStore for $store {
            async fn claim(
                &self,
                key: crate::DedupKey,
                owner: crate::ClaimOwner,
                lease: std::time::Duration,
            ) -> Result<crate::Claim, axum::BoxError> {
                Ok(self.0.claim(key, owner, lease).await?)
            }

            async fn complete(
                &self,
                key: crate::DedupKey,
                retention: std::time::Duration,
            ) -> Result<(), axum::BoxError> {
                Ok(self.0.complete(key, retention).await?)
            }

            async fn release(&self, key: crate::DedupKey, owner: crate::ClaimOwner) -> Result<(), axum::BoxError> {
                Ok(self.0.release(key, owner).await?)
            }

            async fn is_done(&self, key: crate::DedupKey) -> Result<bool, axum::BoxError> {
                Ok(self.0.is_done(key).await?)
            }

            fn mark_table(&self) -> Option<crate::dedup::MarkTable> {
                Some(self.0.mark_table.clone())
            }
        }

        // A pool's options hold its password.
        impl std::fmt::Debug for $store {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($store)).finish_non_exhaustive()
            }
        }
    };
}
use store;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_that_does_not_name_the_key_is_an_error() {
        let [ours, other] = [1, 2].map(|byte| DedupKey::from_bytes([byte; 32]));
        assert!(read(ours, vec![format!("{ours}:done")]).unwrap() == [Row::Done]);
        for row in [format!("{other}:done"), format!("{ours}:"), "done".into(), "1".into(), String::new()] {
            assert!(read(ours, vec![row]).is_err());
        }
    }
}
