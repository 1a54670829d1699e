//! Stripe and GitHub in one application, with typed events, dedup and tests.
//!
//! ```sh
//! STRIPE_SECRET=whsec_c2FtcGxl GITHUB_SECRET=sample cargo run --example shop
//! cargo test --example shop
//! ```

use std::time::Duration;

use axum::routing::post;
use axum::{BoxError, Router};
use serde::Deserialize;
use tokio::net::TcpListener;
use tower_webhook::{ConfigError, Dedup, EventRouter, MemoryStore, Scheme, Secret, Verified, Verifier, WebhookLayer};

#[derive(Deserialize)]
struct StripeEvent<T> {
    data: Data<T>,
}

#[derive(Deserialize)]
struct Data<T> {
    object: T,
}

#[derive(Deserialize)]
struct Invoice {
    id: String,
    amount_paid: u64,
}

/// `X-GitHub-Event` is not signed, so it is these fields that show the body to be a push.
#[derive(Deserialize)]
struct Push {
    r#ref: String,
    after: String,
}

/// If the event does not fit these types, Stripe gets 500 and retries for three days, which is time to correct them.
async fn invoice_paid(Verified(event): Verified<StripeEvent<Invoice>>) -> String {
    let invoice = event.data.object;
    tracing::info!(invoice.id, invoice.amount_paid, "an invoice was paid");
    format!("booked {}", invoice.id)
}

async fn push(Verified(push): Verified<Push>) -> String {
    if push.r#ref == "refs/heads/main" { format!("deployed {}", push.after) } else { "not the main branch".into() }
}

/// With replicas, or for work that must happen exactly once, see `docs/dedup.md` for other stores.
fn layer(scheme: Scheme, secret: Secret) -> Result<WebhookLayer, ConfigError> {
    let dedup = Dedup::new(MemoryStore::new(), scheme.name());
    WebhookLayer::new(Verifier::new(scheme, secret)?).run_to_completion(Duration::from_secs(300)).dedup(dedup)
}

fn app(for_stripe: WebhookLayer, for_github: WebhookLayer) -> Router {
    Router::new()
        .route("/stripe", post(EventRouter::new().on("invoice.paid", invoice_paid)).route_layer(for_stripe))
        .route("/github", post(EventRouter::new().on("push", push)).route_layer(for_github))
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    tracing_subscriber::fmt().init();
    let stripe = layer(Scheme::stripe(), Secret::from_env("STRIPE_SECRET")?)?;
    let github = layer(Scheme::github(), Secret::from_env("GITHUB_SECRET")?)?;

    let stop = stop_signal()?;
    let listener = TcpListener::bind(std::env::var("LISTEN").unwrap_or("127.0.0.1:3000".into())).await?;
    tracing::info!("listening on {}", listener.local_addr()?);
    axum::serve(listener, app(stripe.clone(), github.clone())).with_graceful_shutdown(stop).await?;

    let deadline = Duration::from_secs(25);
    match tokio::join!(stripe.wait_for_handlers(deadline), github.wait_for_handlers(deadline)) {
        (true, true) => Ok(()),
        _ => Err("stopped with handlers still running".into()),
    }
}

/// Ctrl-C, or the SIGTERM with which Docker, Kubernetes and systemd stop a service.
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    #[cfg(unix)]
    let mut terminate = tokio::signal::unix::signal(tokio::signal::unix::SignalKind::terminate())?;
    #[cfg(windows)]
    let mut terminate = tokio::signal::windows::ctrl_shutdown()?;
    Ok(async move {
        tokio::select! {
            _ = tokio::signal::ctrl_c() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(test)]
mod tests {
    use axum::body::{Body, to_bytes};
    use axum::http::Request;
    use tower::ServiceExt;
    use tower_webhook::Signer;

    use super::*;

    fn shop() -> Router {
        app(layer(Scheme::stripe(), "test".into()).unwrap(), layer(Scheme::github(), "test".into()).unwrap())
    }

    async fn send(app: &Router, scheme: Scheme, secret: &str, event_type: &str, body: &'static str) -> (u16, String) {
        let request = Request::post(format!("/{scheme}")).body(body).unwrap();
        let request = Signer::new(scheme, secret).unwrap().event_type(event_type).sign(request).unwrap();
        let (head, body) = app.clone().oneshot(request.map(Body::from)).await.unwrap().into_parts();
        (head.status.as_u16(), String::from_utf8(to_bytes(body, 1024).await.unwrap().into()).unwrap())
    }

    #[tokio::test]
    async fn a_payment_is_booked_once_and_a_forged_one_never() {
        let paid = r#"{"id":"evt_1","type":"invoice.paid","data":{"object":{"id":"in_1","amount_paid":500}}}"#;
        let app = shop();
        assert_eq!(send(&app, Scheme::stripe(), "guessed", "invoice.paid", paid).await.0, 401);
        assert_eq!(send(&app, Scheme::stripe(), "test", "invoice.paid", paid).await, (200, "booked in_1".into()));
        assert_eq!(send(&app, Scheme::stripe(), "test", "invoice.paid", paid).await, (200, String::new()));
    }

    #[tokio::test]
    async fn only_a_push_to_main_deploys() {
        let push = r#"{"ref":"refs/heads/main","after":"f00d"}"#;
        assert_eq!(send(&shop(), Scheme::github(), "test", "push", push).await.1, "deployed f00d");
        assert_eq!(send(&shop(), Scheme::github(), "test", "ping", "{}").await, (200, String::new()));
        assert_eq!(send(&shop(), Scheme::github(), "test", "push", r#"{"zen":"replayed"}"#).await.0, 500);
    }
}
