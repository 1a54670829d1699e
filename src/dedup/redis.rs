use std::fmt;
use std::time::Duration;

use axum::BoxError;
use redis::aio::ConnectionLike;
use redis::{Cmd, FromRedisValue};

use super::{Claim, ClaimOwner, DedupKey, DedupStore};

// Records are stored data: `docs/dedup.md` gives their format, and a test pins it.
const KEY_PREFIX: &str = "tower-webhook:v1:";
const CLAIM_PREFIX: &str = "claim:";
const DONE: &str = "done";

/// Redis refuses an expiry that overflows its clock.
const MAX_EXPIRY: Duration = Duration::from_secs(100 * 365 * 24 * 60 * 60);

// Sent whole each time: loading a script after a restart or a failover would take a second trip.
const CLAIM_SCRIPT: &str = "local held = redis.call('GET', KEYS[1]) \
    if held and held ~= ARGV[1] then return held end \
    redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2]) \
    return false";
const RELEASE_SCRIPT: &str = "if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('DEL', KEYS[1]) end";

/// A [`DedupStore`] in Redis or Valkey, shared by all replicas. Needs the `redis` feature.
///
/// It takes your own async connection from the `redis` crate, so reconnecting, TLS and Cluster are
/// a matter of which one you pass. Each step is one atomic command on one key.
///
/// ```no_run
/// use redis::aio::ConnectionManager;
/// use tower_webhook::{Dedup, RedisStore};
///
/// # async fn connect() -> redis::RedisResult<()> {
/// let connection = ConnectionManager::new(redis::Client::open("redis://127.0.0.1")?).await?;
/// let dedup = Dedup::new(RedisStore::new(connection), "orders");
/// # Ok(())
/// # }
/// ```
#[derive(Clone)]
pub struct RedisStore<C>(C);

impl<C: ConnectionLike + Clone + Send + Sync + 'static> RedisStore<C> {
    /// Pass a connection that reconnects, such as a `ConnectionManager` or a `ClusterConnection`.
    /// A plain `MultiplexedConnection` stays broken once Redis has restarted.
    pub fn new(connection: C) -> Self {
        Self(connection)
    }

    async fn run<T: FromRedisValue>(&self, command: &Cmd) -> Result<T, BoxError> {
        Ok(command.query_async(&mut self.0.clone()).await?)
    }
}

impl<C: ConnectionLike + Clone + Send + Sync + 'static> DedupStore for RedisStore<C> {
    async fn claim(&self, key: DedupKey, owner: ClaimOwner, lease: Duration) -> Result<Claim, BoxError> {
        let held: Option<String> = self.run(script(CLAIM_SCRIPT, key, owner).arg(millis(lease))).await?;
        match held.as_deref() {
            None => Ok(Claim::New),
            Some(DONE) => Ok(Claim::Done),
            Some(held) if held.starts_with(CLAIM_PREFIX) => Ok(Claim::InFlight),
            Some(_) => Err(format!("`{}` holds something that is not a dedup record", name(key)).into()),
        }
    }

    async fn complete(&self, key: DedupKey, retention: Duration) -> Result<(), BoxError> {
        self.run(redis::cmd("SET").arg(name(key)).arg(DONE).arg("PX").arg(millis(retention))).await
    }

    async fn release(&self, key: DedupKey, owner: ClaimOwner) -> Result<(), BoxError> {
        self.run(&script(RELEASE_SCRIPT, key, owner)).await
    }
}

// A connection's `Debug` can hold its password.
impl<C> fmt::Debug for RedisStore<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RedisStore").finish_non_exhaustive()
    }
}

fn script(source: &str, key: DedupKey, owner: ClaimOwner) -> Cmd {
    let mut command = redis::cmd("EVAL");
    command.arg(source).arg(1).arg(name(key)).arg(format!("{CLAIM_PREFIX}{owner}"));
    command
}

fn name(key: DedupKey) -> String {
    format!("{KEY_PREFIX}{key}")
}

fn millis(duration: Duration) -> u128 {
    duration.min(MAX_EXPIRY).as_millis().max(1)
}
