//! Sends one signed delivery over plain HTTP, and prints the answer. Repeat an ID to see dedup.
//!
//! ```sh
//! WEBHOOK_SECRET=whsec_c2FtcGxlLXNlY3JldA== \
//!   cargo run --example send -- hypeline http://127.0.0.1:3000/hooks/hypeline
//! ```

use std::process::ExitCode;
use std::time::Duration;

use axum::BoxError;
use axum::body::{Body, to_bytes};
use axum::http::{Request, StatusCode};
use hyper_util::client::legacy::Client;
use hyper_util::rt::TokioExecutor;
use tower_webhook::{Secret, Signer};

const USAGE: &str = "usage: WEBHOOK_SECRET=... send SCHEME URL [BODY [ID]]";
const TIMEOUT: Duration = Duration::from_secs(30);

#[tokio::main]
async fn main() -> ExitCode {
    match tokio::time::timeout(TIMEOUT, send()).await.unwrap_or_else(|_| Err("no answer".into())) {
        Ok(status) => ExitCode::from(u8::from(!status.is_success())),
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}

async fn send() -> Result<StatusCode, BoxError> {
    let mut arguments = std::env::args().skip(1);
    let (scheme, url) = arguments.next().zip(arguments.next()).ok_or(USAGE)?;
    let body = arguments.next().unwrap_or_else(|| r#"{"type":"ping"}"#.to_owned());
    let mut signer = Signer::new(scheme.parse()?, Secret::from_env("WEBHOOK_SECRET")?)?;
    if let Some(id) = arguments.next() {
        signer = signer.id(id);
    }

    let request = signer.sign(Request::post(&url).body(body)?)?.map(Body::from);
    let response = Client::builder(TokioExecutor::new()).build_http().request(request).await;
    let (head, body) = response.map_err(|error| format!("cannot reach {url} by plain HTTP: {error}"))?.into_parts();
    println!("{} {}", head.status, String::from_utf8_lossy(&to_bytes(Body::new(body), 1 << 20).await?));
    Ok(head.status)
}
