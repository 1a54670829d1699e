//! One route for many tenants, each with its own scheme and secret, which can change while it runs.

use std::collections::HashMap;
use std::sync::Arc;

use axum::body::{Body, to_bytes};
use axum::http::Request;
use axum::routing::post;
use axum::{BoxError, Router};
use tokio::sync::RwLock;
use tower::ServiceExt;
use tower_webhook::{Dedup, MemoryStore, Scheme, Signer, Tenant, VerifiedWebhook, Verifier, WebhookLayer};

/// Stands in for your database, or a cache in front of it.
#[derive(Clone, Default)]
struct Directory(Arc<RwLock<HashMap<String, Tenant>>>);

impl Directory {
    async fn set(&self, name: &str, verifier: Verifier) {
        self.0.write().await.insert(name.to_owned(), Tenant::new(name, verifier));
    }
}

fn app(directory: Directory) -> Result<Router, BoxError> {
    let layer = WebhookLayer::from_lookup(move |head| {
        let directory = directory.clone();
        async move {
            let tenants = directory.0.read().await;
            Ok(head.param("tenant").and_then(|name| tenants.get(name)).cloned())
        }
    });
    let layer = layer.dedup(Dedup::new(MemoryStore::new(), "tenant-hooks"))?;
    Ok(Router::new().route("/hooks/{tenant}", post(receive).route_layer(layer)))
}

async fn receive(hook: VerifiedWebhook) -> String {
    format!("handled for {}", hook.tenant().unwrap_or_default())
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let directory = Directory::default();
    directory.set("north", Verifier::new(Scheme::hook_mesh(), "north's secret")?).await;
    directory.set("south", Verifier::new(Scheme::hook_mesh(), "south's secret")?).await;
    let app = app(directory.clone())?;

    let deliver = async |case: &str, tenant: &str, secret: &str, id: &str| -> Result<u16, BoxError> {
        let signer = Signer::new(Scheme::hook_mesh(), secret)?.id(id);
        let request = signer.sign(Request::post(format!("/hooks/{tenant}")).body("{}")?)?;
        let (head, body) = app.clone().oneshot(request.map(Body::from)).await?.into_parts();
        println!("{case:<24} {} {}", head.status.as_u16(), str::from_utf8(&to_bytes(body, 1024).await?)?);
        Ok(head.status.as_u16())
    };
    assert_eq!(deliver("genuine", "north", "north's secret", "evt_1").await?, 200);
    assert_eq!(deliver("duplicate", "north", "north's secret", "evt_1").await?, 200);
    assert_eq!(deliver("same id, other tenant", "south", "south's secret", "evt_1").await?, 200);
    assert_eq!(deliver("other tenant's secret", "south", "north's secret", "evt_2").await?, 401);
    assert_eq!(deliver("unknown tenant", "west", "north's secret", "evt_2").await?, 401);

    directory.set("north", Verifier::new(Scheme::hook_mesh(), "a new secret")?).await;
    assert_eq!(deliver("retired secret", "north", "north's secret", "evt_2").await?, 401);
    assert_eq!(deliver("new secret", "north", "a new secret", "evt_2").await?, 200);
    Ok(())
}
