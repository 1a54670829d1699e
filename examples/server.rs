//! A receiver to copy. It takes its endpoints from a TOML file, answers at once, and does the work
//! from a bounded queue.
//!
//! ```sh
//! WEBHOOK_SECRET=whsec_c2FtcGxlLXNlY3JldA== cargo run --example server -- examples/server.toml
//! ```
//!
//! Dedup records go in memory, or in Redis if `REDIS_URL` is set (with `--features redis`).

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::process::ExitCode;
use std::{env, fs, io};

use axum::extract::State;
use axum::http::{StatusCode, header::RETRY_AFTER};
use axum::response::{IntoResponse, Response};
use axum::routing::post;
use axum::{BoxError, Router};
use serde::Deserialize;
use tokio::net::TcpListener;
use tokio::sync::mpsc;
use tower_webhook::{Config, ConfigError, VerifiedWebhook, WebhookLayer};

/// Each place can hold a body as large as the limit.
const QUEUE_LENGTH: usize = 256;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Settings {
    listen: SocketAddr,
    endpoints: BTreeMap<String, Config>,
}

#[tokio::main]
async fn main() -> ExitCode {
    tracing_subscriber::fmt().with_ansi(io::IsTerminal::is_terminal(&io::stdout())).init();
    match run().await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

async fn run() -> Result<(), BoxError> {
    let file = env::args().nth(1).unwrap_or_else(|| "examples/server.toml".to_owned());
    let settings = read_settings(&file).map_err(|error| format!("{file}: {error}"))?;
    let build_layer = match env::var("REDIS_URL") {
        Ok(url) if !url.is_empty() => with_redis(&url)?,
        _ => Box::new(Config::layer),
    };

    let mut app = Router::new();
    for (path, config) in &settings.endpoints {
        let layer = build_layer(config).map_err(|error| format!("endpoint {path}: {error}"))?;
        // Some handshakes come by GET, and only reach the layer if the route takes that method.
        app = app.route(path, post(receive).get(StatusCode::METHOD_NOT_ALLOWED).route_layer(layer));
    }

    let (queue, jobs) = mpsc::channel(QUEUE_LENGTH);
    let worker = tokio::spawn(work(jobs));
    let stop = stop_signal()?;
    let listener = TcpListener::bind(settings.listen).await.map_err(|error| format!("{}: {error}", settings.listen))?;
    tracing::info!(address = %listener.local_addr()?, endpoints = settings.endpoints.len(), "listening");
    axum::serve(listener, app.with_state(queue)).with_graceful_shutdown(stop).await?;

    // The router held the last sender, so the worker ends once the queue is empty.
    worker.await?;
    tracing::info!("stopped");
    Ok(())
}

/// Answering 200 takes over responsibility for the event, and a crash loses what is in this queue.
/// For events that matter, write to a database or a durable queue here instead.
async fn receive(State(queue): State<mpsc::Sender<VerifiedWebhook>>, hook: VerifiedWebhook) -> Response {
    if queue.try_send(hook).is_err() {
        tracing::warn!("the queue is full");
        return (StatusCode::SERVICE_UNAVAILABLE, [(RETRY_AFTER, "5")]).into_response();
    }
    // Not 202: HostedHooks retries every answer but 200.
    StatusCode::OK.into_response()
}

async fn work(mut jobs: mpsc::Receiver<VerifiedWebhook>) {
    while let Some(hook) = jobs.recv().await {
        // Your work goes here, starting from `hook.json::<Event>()`.
        let (id, secret_index) = (hook.id(), hook.secret_index());
        tracing::info!(scheme = %hook.scheme(), id, secret_index, bytes = hook.body().len(), "handled");
    }
}

fn read_settings(file: &str) -> Result<Settings, BoxError> {
    let text = fs::read_to_string(file)?;
    // The error's `Display` quotes the line, which may hold a secret.
    let settings: Settings = toml::from_str(&text).map_err(|error| {
        let before = &text.as_bytes()[..error.span().map_or(0, |span| span.start)];
        format!("line {}: {}", before.split(|&byte| byte == b'\n').count(), error.message())
    })?;
    if settings.endpoints.is_empty() || settings.endpoints.keys().any(|path| !path.starts_with('/')) {
        return Err(r#"name each endpoint by its path, as in `[endpoints."/hooks"]`"#.into());
    }
    Ok(settings)
}

type BuildLayer = Box<dyn Fn(&Config) -> Result<WebhookLayer, ConfigError>>;

#[cfg(feature = "redis")]
fn with_redis(url: &str) -> Result<BuildLayer, BoxError> {
    let client = redis::Client::open(url).map_err(|error| format!("REDIS_URL: {error}"))?;
    let store = tower_webhook::RedisStore::from_client(client);
    Ok(Box::new(move |config| config.layer_with_store(store.clone())))
}

#[cfg(not(feature = "redis"))]
fn with_redis(_: &str) -> Result<BuildLayer, BoxError> {
    Err("REDIS_URL is set; run with `--features redis`".into())
}

#[cfg(unix)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(windows)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move { interrupt.recv().await.unwrap_or_default() })
}
