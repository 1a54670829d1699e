use std::convert::Infallible;
use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use axum::BoxError;
use axum::body::Body;
use axum::response::{IntoResponse, Response};
use http::Request;
use sqlx::Error;
use tower_service::Service;

use super::engine::Engine;
use super::failed::{FailedDelivery, InboxStatus};
use super::queue::SqlQueue;
use super::receive::Shared;
use super::worker::InboxWorker;
use crate::dedup::Identify;
use crate::event::{Unhandled, extension};
use crate::verify::VerifiedWebhook;

/// Stores each delivery in a database and answers 200 at once, so that a [worker](Self::worker) can handle it later,
/// and try again if that fails.
///
/// It is a service that goes behind [`WebhookLayer`](crate::WebhookLayer), in place of your handler. It stores a
/// sender's retries only once, so it needs no [`Dedup`](crate::Dedup). Deliveries are handled in no particular order.
/// It needs the `inbox-postgres` or `inbox-sqlite` feature. [The manual](crate::manual::inbox) says when to choose it.
///
/// ```
/// use axum::routing::{post, post_service};
/// use axum::{BoxError, Router};
/// use tower_webhook::{Inbox, VerifiedWebhook, Verifier, WebhookLayer};
///
/// async fn app(inbox: Inbox, verifier: Verifier) -> Result<Router, BoxError> {
///     inbox.migrate().await?;
///     let handler = post(async |hook: VerifiedWebhook| println!("{:?}", hook.event_type()));
///     tokio::spawn(inbox.worker(handler).run_until(tokio::signal::ctrl_c()));
///     Ok(Router::new().route("/hooks", post_service(inbox).route_layer(WebhookLayer::new(verifier))))
/// }
/// ```
#[derive(Clone)]
#[must_use]
pub struct Inbox {
    shared: Arc<Shared>,
    identity: Option<Arc<Identify>>,
    store_timeout: Option<Duration>,
}

impl Inbox {
    /// An inbox in Postgres, for any number of machines. Give each endpoint a `name` of its own, and use the same
    /// one in all its receivers and workers. It opens [connections of its own](crate::manual::deploying#connections).
    #[cfg(feature = "inbox-postgres")]
    pub fn postgres(pool: sqlx::PgPool, name: impl Into<String>) -> Self {
        Self::new(pool, name.into())
    }

    /// An inbox in SQLite, for one machine. Give each endpoint a `name` of its own. Use WAL mode.
    #[cfg(feature = "inbox-sqlite")]
    pub fn sqlite(pool: sqlx::SqlitePool, name: impl Into<String>) -> Self {
        Self::new(pool, name.into())
    }

    fn new<DB: Engine>(pool: sqlx::Pool<DB>, name: String) -> Self {
        let queue = Box::new(SqlQueue::new(pool, &name));
        Self { shared: Shared::new(name, queue), identity: None, store_timeout: None }
    }

    /// Replaces the scheme's id with your own, as [`Dedup::identity`](crate::Dedup::identity) does. Two events must
    /// never share one, or the second is lost. A delivery that has none is stored every time.
    pub fn identity(self, identity: impl Fn(&VerifiedWebhook) -> Option<String> + Send + Sync + 'static) -> Self {
        Self { identity: Some(Arc::new(identity)), ..self }
    }

    /// How long storing may take before the sender gets 503. The default is half the time that the sender waits, and
    /// at most 5 seconds. The write itself is tried on for two minutes, since some senders never come back.
    pub fn store_timeout(self, timeout: Duration) -> Self {
        Self { store_timeout: Some(timeout), ..self }
    }

    /// Creates every table that it needs, unless they exist. Replicas may all call it at once.
    ///
    /// # Errors
    ///
    /// If the database is down, the role lacks a right, or another table has the name of one of apalis's.
    pub async fn migrate(&self) -> Result<(), Error> {
        self.shared.queue.migrate().await
    }

    /// A worker that gives each stored request to `service`, such as `post(handler).with_state(state)` or a `Router`.
    ///
    /// The extractors, [`EventRouter`](crate::EventRouter) and tenants work as they do behind the layer, and there is
    /// always a [`Receipt`](crate::Receipt). Leave the layer off this service: the signature is not checked again. A
    /// 2xx finishes the delivery. Any other status, an error, a panic or a time-out is tried again.
    pub fn worker<S>(&self, service: S) -> InboxWorker
    where
        S: Service<Request<Body>, Response: IntoResponse, Error: Into<BoxError>, Future: Send> + Clone + Send + 'static,
    {
        InboxWorker::new(Arc::clone(&self.shared), service)
    }

    /// Up to `limit` of the deliveries whose last attempt failed, the oldest first.
    ///
    /// # Errors
    ///
    /// If the database fails.
    pub async fn failed(&self, limit: usize) -> Result<Vec<FailedDelivery>, Error> {
        self.shared.queue.failed(limit).await
    }

    /// Starts a failed delivery's attempts afresh. Returns `false` if no failed delivery has this [id](FailedDelivery::id).
    ///
    /// # Errors
    ///
    /// If the database fails.
    pub async fn retry(&self, id: &str) -> Result<bool, Error> {
        self.shared.queue.retry(id).await
    }

    /// Deletes a failed delivery. Returns `false` if no failed delivery has this [id](FailedDelivery::id).
    ///
    /// # Errors
    ///
    /// If the database fails.
    pub async fn discard(&self, id: &str) -> Result<bool, Error> {
        self.shared.queue.discard(id).await
    }

    /// Counts the deliveries that are waiting and those that have failed.
    ///
    /// # Errors
    ///
    /// If the database fails.
    pub async fn status(&self) -> Result<InboxStatus, Error> {
        self.shared.queue.status().await
    }
}

impl<B> Service<Request<B>> for Inbox {
    type Response = Response;
    type Error = Infallible;
    type Future = Pin<Box<dyn Future<Output = Result<Response, Infallible>> + Send>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<B>) -> Self::Future {
        let (Self { shared, identity, store_timeout }, parts) = (self.clone(), request.into_parts().0);
        let stored = async move {
            let mistake = "an `Inbox` is on a route without `WebhookLayer`; add it with `route_layer`";
            let hook = extension::<VerifiedWebhook>(&parts.extensions, mistake)?.clone();
            shared.receive(parts, hook, identity, store_timeout).await.map(Unhandled::Stored)
        };
        Box::pin(async { Ok(stored.await.into_response()) })
    }
}

impl fmt::Debug for Inbox {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Inbox").field("name", &self.shared.name).finish_non_exhaustive()
    }
}
