//! Starts a server on a free loopback port, and sends each of five providers' routes a genuine, a
//! tampered and a stale delivery.

use std::process::ExitCode;
use std::time::{Duration, SystemTime};

use axum::body::Body;
use axum::http::Request;
use axum::routing::post;
use axum::{BoxError, Json, Router};
use hyper_util::client::legacy::Client;
use hyper_util::rt::TokioExecutor;
use serde::Deserialize;
use tokio::net::TcpListener;
use tower_webhook::{Scheme, Signer, VerifiedWebhook, Verifier, WebhookLayer};

const SECRET: &str = "whsec_cXVpY2tzdGFydC1zYW1wbGUtc2VjcmV0";
const BODY: &str = r#"{"amount":100}"#;

#[derive(Deserialize)]
struct Payment {
    amount: u64,
}

async fn receive(hook: VerifiedWebhook, Json(payment): Json<Payment>) -> String {
    format!("{} reports a payment of {}", hook.scheme(), payment.amount)
}

#[tokio::main]
async fn main() -> Result<ExitCode, BoxError> {
    let schemes =
        [Scheme::hookstack(), Scheme::hook_mesh(), Scheme::hypeline(), Scheme::hooksniff(), Scheme::hostedhooks()];

    let mut app = Router::new();
    for scheme in &schemes {
        let layer = WebhookLayer::new(Verifier::new(scheme.clone(), SECRET)?);
        app = app.route(&format!("/{scheme}"), post(receive).route_layer(layer));
    }
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let address = listener.local_addr()?;
    tokio::spawn(axum::serve(listener, app).into_future());

    let client = Client::builder(TokioExecutor::new()).build_http();
    let mut exit_code = ExitCode::SUCCESS;
    println!("{:<12} {:<9} status", "provider", "case");
    for scheme in schemes {
        let signer = Signer::new(scheme.clone(), SECRET)?;
        let an_hour_ago = signer.clone().timestamp(SystemTime::now() - Duration::from_secs(3600));
        let cases = [
            ("genuine", &signer, BODY, 200),
            ("tampered", &signer, r#"{"amount":999}"#, 401),
            ("stale", &an_hour_ago, BODY, 400),
        ];
        for (case, signer, body_sent, expected) in cases {
            let signed = signer.sign(Request::post(format!("http://{address}/{scheme}")).body(BODY)?)?;
            let status = client.request(signed.map(|_| Body::from(body_sent))).await?.status().as_u16();
            println!("{scheme:<12} {case:<9} {status}");
            if status != expected {
                eprintln!("that should have been {expected}");
                exit_code = ExitCode::FAILURE;
            }
        }
    }
    Ok(exit_code)
}
