//! A connection to one address, replaced whenever it stops being of use.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{fmt, io, mem};

use redis::aio::{ConnectionLike, MultiplexedConnection};
use redis::{AsyncConnectionConfig, Client, Cmd, Pipeline, RedisError, RedisFuture, RedisResult, Value};
use tokio::sync::watch;

/// Replies that a new connection may not get. Older servers wrap them in a script's error.
const STALE_REPLIES: [&str; 4] = ["READONLY", "MASTERDOWN", "NOAUTH", "WRONGPASS"];

/// The connection of [`RedisStore::from_client`](crate::RedisStore::from_client).
#[derive(Clone)]
pub struct OwnConnection(Arc<Shared>);

struct Shared {
    client: Client,
    current: Mutex<Option<Attempt>>,
}

/// One attempt to connect, whose result all callers share.
type Attempt = watch::Receiver<Option<RedisResult<MultiplexedConnection>>>;

/// Whether sending the command again, on a new connection, could end otherwise.
pub(super) fn is_curable(error: &RedisError) -> bool {
    let mut texts = error.code().into_iter().chain(error.detail());
    error.is_io_error()
        || error.is_unrecoverable_error()
        || texts.any(|text| STALE_REPLIES.iter().any(|reply| text.contains(reply)))
}

impl OwnConnection {
    pub(super) fn new(client: Client) -> Self {
        Self(Arc::new(Shared { client, current: Mutex::new(None) }))
    }
}

impl Shared {
    async fn send(&self, command: &Cmd) -> RedisResult<Value> {
        let (mut connection, attempt) = self.connect().await?;
        let suspect = Suspect { shared: self, attempt: &attempt };
        let reply = connection.send_packed_command(command).await.and_then(Value::extract_error);
        if !reply.as_ref().is_err_and(is_curable) {
            mem::forget(suspect);
        }
        reply
    }

    async fn connect(&self) -> RedisResult<(MultiplexedConnection, Attempt)> {
        let mut ours = None;
        let mut attempt =
            self.current().get_or_insert_with(|| ours.insert(watch::Sender::new(None)).subscribe()).clone();
        if let Some(result) = ours {
            let suspect = Suspect { shared: self, attempt: &attempt };
            let config = AsyncConnectionConfig::new().set_connection_timeout(None).set_response_timeout(None);
            let connection = self.client.get_multiplexed_async_connection_with_config(&config).await;
            if connection.is_ok() {
                mem::forget(suspect)
            } else {
                drop(suspect)
            }
            result.send_replace(Some(connection));
        }
        let result = attempt.wait_for(Option::is_some).await.ok().and_then(|result| result.clone());
        let given_up = || Err(io::Error::new(io::ErrorKind::TimedOut, "connecting took too long").into());
        Ok((result.unwrap_or_else(given_up)?, attempt))
    }

    fn current(&self) -> MutexGuard<'_, Option<Attempt>> {
        self.current.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Discards a connection on drop. The layer enforces its deadline by dropping the call, so this is
/// also how a silent socket is noticed. Other calls on that connection carry on.
struct Suspect<'a> {
    shared: &'a Shared,
    attempt: &'a Attempt,
}

impl Drop for Suspect<'_> {
    fn drop(&mut self) {
        self.shared.current().take_if(|current| current.same_channel(self.attempt));
    }
}

impl ConnectionLike for OwnConnection {
    fn req_packed_command<'a>(&'a mut self, command: &'a Cmd) -> RedisFuture<'a, Value> {
        Box::pin(self.0.send(command))
    }

    fn req_packed_commands<'a>(
        &'a mut self,
        pipeline: &'a Pipeline,
        offset: usize,
        count: usize,
    ) -> RedisFuture<'a, Vec<Value>> {
        Box::pin(async move { self.0.connect().await?.0.send_packed_commands(pipeline, offset, count).await })
    }

    fn get_db(&self) -> i64 {
        self.0.client.get_connection_info().redis_settings().db()
    }
}

// The client holds the password.
impl fmt::Debug for OwnConnection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OwnConnection").finish_non_exhaustive()
    }
}
