//! Stripe and GitHub in one application, with typed events, dedup and tests.
//!
//! ```sh
//! STRIPE_SECRET=whsec_c2FtcGxl GITHUB_SECRET=sample cargo run --example shop
//! cargo test --example shop
//! ```

use std::time::Duration;

use axum::http::StatusCode;
use axum::routing::post;
use axum::{BoxError, Router};
use serde::Deserialize;
use tokio::net::TcpListener;
use tower_webhook::{ConfigError, Dedup, MemoryStore, Scheme, Secret, VerifiedWebhook, Verifier, WebhookLayer};

#[derive(Deserialize)]
#[serde(tag = "type")]
enum StripeEvent {
    #[serde(rename = "invoice.paid")]
    InvoicePaid { data: Data<Invoice> },
    /// Refusing a type that you do not need would only make Stripe retry it.
    #[serde(other)]
    Other,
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

/// `X-GitHub-Event` is not signed, so the body's shape tells a push from other events.
#[derive(Deserialize)]
struct Push {
    r#ref: String,
    after: String,
}

async fn stripe(hook: VerifiedWebhook) -> Result<String, StatusCode> {
    match hook.json() {
        Ok(StripeEvent::InvoicePaid { data: Data { object: invoice } }) => {
            tracing::info!(invoice.id, invoice.amount_paid, "an invoice was paid");
            Ok(format!("booked {}", invoice.id))
        }
        Ok(StripeEvent::Other) => Ok("ignored".into()),
        // Our types are wrong. Stripe retries for three days, which is time to correct them.
        Err(error) => {
            tracing::error!(%error, "could not read an event");
            Err(StatusCode::INTERNAL_SERVER_ERROR)
        }
    }
}

async fn github(hook: VerifiedWebhook) -> String {
    match hook.json::<Push>() {
        Ok(push) if push.r#ref == "refs/heads/main" => format!("deployed {}", push.after),
        _ => "ignored".into(),
    }
}

/// With replicas, or for work that must happen exactly once, see `docs/dedup.md` for other stores.
fn layer(scheme: Scheme, secret: Secret) -> Result<WebhookLayer, ConfigError> {
    let dedup = Dedup::new(MemoryStore::new(), scheme.name());
    WebhookLayer::new(Verifier::new(scheme, secret)?).run_to_completion(Duration::from_secs(300)).dedup(dedup)
}

fn app(for_stripe: WebhookLayer, for_github: WebhookLayer) -> Router {
    Router::new()
        .route("/stripe", post(stripe).route_layer(for_stripe))
        .route("/github", post(github).route_layer(for_github))
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    tracing_subscriber::fmt::init();
    let stripe = layer(Scheme::stripe(), Secret::from_env("STRIPE_SECRET")?)?;
    let github = layer(Scheme::github(), Secret::from_env("GITHUB_SECRET")?)?;

    let listener = TcpListener::bind("127.0.0.1:3000").await?;
    let stop = async { tokio::signal::ctrl_c().await.unwrap_or_default() };
    axum::serve(listener, app(stripe.clone(), github.clone())).with_graceful_shutdown(stop).await?;

    let deadline = Duration::from_secs(25);
    match tokio::join!(stripe.wait_for_handlers(deadline), github.wait_for_handlers(deadline)) {
        (true, true) => Ok(()),
        _ => Err("stopped with handlers still running".into()),
    }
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

    async fn send(app: &Router, scheme: Scheme, secret: &str, body: &'static str) -> (u16, String) {
        let request = Request::post(format!("/{scheme}")).body(body).unwrap();
        let request = Signer::new(scheme, secret).unwrap().sign(request).unwrap();
        let (head, body) = app.clone().oneshot(request.map(Body::from)).await.unwrap().into_parts();
        (head.status.as_u16(), String::from_utf8(to_bytes(body, 1024).await.unwrap().into()).unwrap())
    }

    #[tokio::test]
    async fn a_payment_is_booked_once_and_a_forged_one_never() {
        let paid = r#"{"id":"evt_1","type":"invoice.paid","data":{"object":{"id":"in_1","amount_paid":500}}}"#;
        let app = shop();
        assert_eq!(send(&app, Scheme::stripe(), "guessed", paid).await.0, 401);
        assert_eq!(send(&app, Scheme::stripe(), "test", paid).await, (200, "booked in_1".into()));
        assert_eq!(send(&app, Scheme::stripe(), "test", paid).await, (200, String::new()));
    }

    #[tokio::test]
    async fn only_a_push_to_main_deploys() {
        let push = r#"{"ref":"refs/heads/main","after":"f00d"}"#;
        assert_eq!(send(&shop(), Scheme::github(), "test", push).await.1, "deployed f00d");
        assert_eq!(send(&shop(), Scheme::github(), "test", r#"{"zen":"ping"}"#).await.1, "ignored");
    }
}
