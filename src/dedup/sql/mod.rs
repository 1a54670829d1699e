//! The stores in SQL databases, and the commit of a receipt.

#[cfg(feature = "postgres")]
mod postgres;
#[cfg(feature = "sqlite")]
mod sqlite;
mod statements;

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use sqlx::error::DatabaseError;
use sqlx::{Database, Error, Pool, Transaction};

#[cfg(feature = "postgres")]
pub use self::postgres::PostgresStore;
#[cfg(feature = "sqlite")]
pub use self::sqlite::SqliteStore;
use self::statements::{PROBE, PURGE_BATCH, Statements};
use super::store::expiry_millis;
use super::{Claim, ClaimOwner, DedupKey, Receipt};
use crate::throttle::Throttle;

/// So that rows can be purged four times as fast as they come.
const CLAIMS_PER_PURGE: u32 = PURGE_BATCH / 4;
/// The same, where deliveries are rare.
const PURGE_INTERVAL: Duration = Duration::from_secs(1);
/// Under a stricter default isolation, simultaneous copies make each other's statements fail.
const MAX_CONFLICTS: usize = 8;
const NO_TABLES: &str = "the dedup tables are missing; call `migrate` on the store at start-up, or run its `MIGRATION`";

/// What differs between the databases. It is not exported, so it cannot be implemented elsewhere.
pub trait Dialect: Database {
    #[doc(hidden)]
    const STATEMENTS: Statements;

    /// Whether the statement returned a row.
    #[doc(hidden)]
    fn run(
        connection: &mut Self::Connection,
        statement: &'static str,
        values: Values,
    ) -> impl Future<Output = Result<bool, Error>> + Send;

    #[doc(hidden)]
    fn is_missing_table(error: &dyn DatabaseError) -> bool;
}

#[derive(Clone, Copy, Debug)]
pub struct Values {
    key: DedupKey,
    millis: i64,
    owner: ClaimOwner,
}

impl Values {
    fn of(key: DedupKey) -> Self {
        Self { key, millis: 0, owner: ClaimOwner::from_bytes([0; 16]) }
    }

    fn lasting(self, duration: Duration) -> Self {
        Self { millis: expiry_millis(duration), ..self }
    }
}

impl Receipt {
    /// Marks the delivery done inside `transaction`, and commits it. If another copy has already
    /// been marked, it rolls back and returns `false`. Answer 2xx in both cases.
    ///
    /// A unique key decides, so this holds even when two copies run at once, at any isolation
    /// level. The transaction must be on the store's database. A delivery with no identity is
    /// committed unmarked. Needs the `postgres` or `sqlite` feature.
    ///
    /// # Errors
    ///
    /// If the database fails. Answer 5xx then: the retry finds out whether the commit got through.
    pub async fn commit<DB: Dialect>(&self, mut transaction: Transaction<'_, DB>) -> Result<bool, Error> {
        if let Some(key) = self.key {
            let values = Values::of(key).lasting(self.retention);
            match DB::run(&mut transaction, DB::STATEMENTS.insert_mark, values).await {
                Err(Error::Database(error)) if error.is_unique_violation() => {
                    return transaction.rollback().await.map(|()| false);
                }
                result => result.map_err(name_the_fix::<DB>)?,
            };
        }
        transaction.commit().await?;
        if let Some(flag) = &self.is_committed {
            flag.store(true, Relaxed);
        }
        Ok(true)
    }
}

struct SqlStore<DB: Dialect> {
    pool: Pool<DB>,
    claims: AtomicU32,
    purges: Throttle,
}

impl<DB: Dialect> SqlStore<DB> {
    fn new(pool: Pool<DB>) -> Arc<Self> {
        Arc::new(Self { pool, claims: AtomicU32::new(0), purges: Throttle::new(PURGE_INTERVAL) })
    }

    /// Asked first, because a migration takes locks and rights that a running service may not have.
    async fn has_tables(&self) -> Result<bool, Error> {
        let probe = Values::of(DedupKey::from_bytes([0; 32]));
        match DB::run(&mut *self.pool.acquire().await?, PROBE, probe).await {
            Err(Error::Database(error)) if DB::is_missing_table(&*error) => Ok(false),
            result => result.map(|_| true),
        }
    }

    async fn claim(&self, key: DedupKey, owner: ClaimOwner, lease: Duration) -> Result<Claim, Error> {
        let (connection, sql) = (&mut *self.pool.acquire().await?, DB::STATEMENTS);
        let values = Values { owner, ..Values::of(key).lasting(lease) };
        if self.claims.fetch_add(1, Relaxed).is_multiple_of(CLAIMS_PER_PURGE) || self.purges.allows() {
            for statement in sql.purge {
                // Another replica may be at it, and the claim reports any real fault.
                if DB::run(connection, statement, values).await.is_err() {
                    break;
                }
            }
        }

        if run::<DB>(connection, sql.claim, values).await? {
            return Ok(Claim::New);
        }
        if run::<DB>(connection, sql.find_mark, values).await? {
            return Ok(Claim::Done);
        }
        run::<DB>(connection, sql.drop_expired_mark, values).await?;
        Ok(if run::<DB>(connection, sql.claim, values).await? { Claim::New } else { Claim::InFlight })
    }

    async fn complete(&self, key: DedupKey, retention: Duration) -> Result<(), Error> {
        let connection = &mut *self.pool.acquire().await?;
        for statement in DB::STATEMENTS.complete {
            run::<DB>(connection, statement, Values::of(key).lasting(retention)).await?;
        }
        Ok(())
    }

    async fn release(&self, key: DedupKey, owner: ClaimOwner) -> Result<(), Error> {
        let values = Values { owner, ..Values::of(key) };
        run::<DB>(&mut *self.pool.acquire().await?, DB::STATEMENTS.release, values).await.map(drop)
    }

    async fn is_done(&self, key: DedupKey) -> Result<bool, Error> {
        run::<DB>(&mut *self.pool.acquire().await?, DB::STATEMENTS.find_mark, Values::of(key)).await
    }
}

/// Runs a statement outside any transaction, again if it fails to serialize.
async fn run<DB: Dialect>(
    connection: &mut DB::Connection,
    statement: &'static str,
    values: Values,
) -> Result<bool, Error> {
    let mut conflicts = 0;
    loop {
        match DB::run(connection, statement, values).await {
            Err(Error::Database(error)) if error.code().as_deref() == Some("40001") && conflicts < MAX_CONFLICTS => {
                conflicts += 1;
            }
            result => return result.map_err(name_the_fix::<DB>),
        }
    }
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
