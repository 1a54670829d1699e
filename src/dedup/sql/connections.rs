//! A store's own connections, so that handlers which keep the user's pool busy cannot hold it up.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use sqlx::pool::PoolConnection;
use sqlx::{Error, Pool};
use tokio::sync::OnceCell;
use tokio::time::{Instant, timeout_at};

use super::Dialect;

/// The database enforces a deadline itself. One that has not even refused by now is gone.
const GRACE: Duration = Duration::from_secs(1);

pub(crate) struct Connections<DB: Dialect> {
    pub(crate) users_pool: Pool<DB>,
    /// `None` inside where the user's pool has to serve. Making a pool needs a runtime, so it waits for a call.
    own: OnceCell<Option<Own<DB>>>,
}

struct Own<DB: Dialect> {
    pool: Pool<DB>,
    /// The user's options, as they were last copied.
    copied: std::sync::Mutex<Arc<Options<DB>>>,
}

type Options<DB> = <<DB as sqlx::Database>::Connection as sqlx::Connection>::Options;

impl<DB: Dialect> Connections<DB> {
    pub(super) fn beside(users_pool: Pool<DB>) -> Self {
        Self { users_pool, own: OnceCell::new() }
    }

    pub(crate) async fn acquire(&self, deadline: Option<Instant>) -> Result<PoolConnection<DB>, Error> {
        let own = self.own.get_or_try_init(|| Own::open(&self.users_pool)).await?.as_ref();
        let pool = own.map_or(&self.users_pool, |own| own.following(&self.users_pool));
        until(deadline, pool.acquire()).await.ok_or(Error::PoolTimedOut)?
    }

    /// Closes a connection that is in doubt, unless it is the user's, which may hold a database in memory.
    #[cfg(any(feature = "inbox-postgres", feature = "inbox-sqlite"))]
    pub(crate) fn retire(&self, connection: PoolConnection<DB>) {
        if self.has_own() {
            drop(connection.detach());
        }
    }

    fn has_own(&self) -> bool {
        matches!(self.own.get(), Some(Some(_)))
    }

    /// Runs a script, of which nothing lands after `deadline`.
    pub(crate) async fn run(&self, script: String, deadline: Option<Instant>) -> Result<Vec<String>, Error> {
        let mut connection = self.acquire(deadline).await?;

        // In a task, because a script that is dropped halfway would leave its settings on the connection.
        let abandon_at = deadline.filter(|_| self.has_own()).and_then(|deadline| deadline.checked_add(GRACE));
        let call = tokio::spawn(async move {
            // To a database, a limit of zero can mean none.
            let millis_left = |end: Instant| (end - Instant::now()).as_millis().clamp(1, i32::MAX as u128) as i32;
            let answer = until(abandon_at, DB::run_alone(&mut connection, script, deadline.map(millis_left))).await;
            answer.unwrap_or_else(|| {
                drop(connection.detach());
                Err(io::Error::from(io::ErrorKind::TimedOut).into())
            })
        });
        call.await.map_err(|_| Error::WorkerCrashed)?
    }
}

impl<DB: Dialect> Own<DB> {
    async fn open(users_pool: &Pool<DB>) -> Result<Option<Self>, Error> {
        let Some(connections) = DB::own_connections(users_pool.options().get_max_connections()) else {
            return Ok(None);
        };
        let (options, copied) = (users_pool.options().clone(), users_pool.connect_options());
        let pool = options.min_connections(0).max_connections(connections).connect_lazy_with((*copied).clone());
        if !DB::is_shared_between_pools(&pool).await? {
            pool.close().await;
            return Ok(None);
        }

        let (closed, ours) = (users_pool.close_event(), pool.clone());
        tokio::spawn(async move {
            if ours.close_event().do_until(closed).await.is_ok() {
                ours.close().await;
            }
        });
        Ok(Some(Self { pool, copied: copied.into() }))
    }

    /// The pool, with any options that the user has set since, such as a fresh password.
    fn following(&self, users_pool: &Pool<DB>) -> &Pool<DB> {
        let current = users_pool.connect_options();
        let mut copied = self.copied.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        if !Arc::ptr_eq(&copied, &current) {
            self.pool.set_connect_options((*current).clone());
            *copied = current;
        }
        &self.pool
    }
}

impl<DB: Dialect> Drop for Own<DB> {
    fn drop(&mut self) {
        // The pool counts as closed at once, which ends the task that watches the user's.
        drop(self.pool.close());
    }
}

async fn until<T>(deadline: Option<Instant>, work: impl Future<Output = T>) -> Option<T> {
    match deadline {
        Some(deadline) => timeout_at(deadline, work).await.ok(),
        None => Some(work.await),
    }
}
