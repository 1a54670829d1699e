//! Config files are stored data: every key and spelling here must keep working.

use std::time::Duration;

use futures_util::FutureExt;
use http::Request;
use tokio::time::Instant;
use tower_webhook::{Config, Scheme};

use crate::support::{Edit, Endpoint, Feed, Logs, NOW, SECRET, Sender, at};

fn endpoint(toml: &str) -> Endpoint {
    Endpoint::new(toml::from_str::<Config>(toml).unwrap().layer().unwrap())
}

/// The error from reading or building, without the source line that `toml` adds.
fn error(toml: &str) -> String {
    match toml::from_str::<Config>(toml) {
        Ok(config) => config.layer().unwrap_err().to_string(),
        Err(error) => error.message().to_owned(),
    }
}

fn github(secret: &str) -> Sender {
    Sender::with_secret(Scheme::github(), secret)
}

#[tokio::test]
async fn secrets_come_inline_from_a_variable_or_from_a_file() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "from a file\n").unwrap();
    // Cargo sets this variable for tests.
    let endpoint = endpoint(&format!(
        "scheme = 'GitHub'\nsecrets = ['inline', {{ env = 'CARGO_PKG_NAME' }}, {{ file = '{}' }}]",
        file.path().display()
    ));
    for (index, secret) in ["inline", "tower-webhook", "from a file"].into_iter().enumerate() {
        assert_eq!(endpoint.status(github(secret).post("{}")).await, 200);
        assert_eq!(endpoint.last().hook.secret_index(), index);
    }
}

#[tokio::test]
async fn json_works_too_and_one_secret_needs_no_list() {
    for json in [r#"{"scheme":"github","secret":"s"}"#, r#"{"scheme":"github","secrets":"s","dedup":null}"#] {
        let layer = serde_json::from_str::<Config>(json).unwrap().layer().unwrap();
        assert_eq!(Endpoint::new(layer).status(github("s").post("{}")).await, 200);
    }
}

#[test]
fn the_verifiers_settings_take_effect() {
    let sender = Sender::new(Scheme::hubspot());
    for (tolerance, age, is_accepted) in
        [("10m", 600, true), ("10m", 601, false), ("1h 30s", 3630, true), ("off", 10_000_000, true)]
    {
        let toml = format!(
            "scheme = 'hubspot'\nsecret = '{SECRET}'\npublic_url = 'https://example.com'\ntolerance = '{tolerance}'"
        );
        let verifier =
            toml::from_str::<Config>(&toml).unwrap().verifier_builder().unwrap().clock(|| at(NOW)).build().unwrap();
        let (parts, body) = sender.clone().at(NOW - age).post("{}").into_parts();
        assert_eq!(verifier.verify(&parts, body).is_ok(), is_accepted, "{tolerance} {age}");
    }
}

#[tokio::test]
async fn sizes_read_with_or_without_a_unit() {
    for (size, bytes) in [("'4KiB'", 4096), ("'1 kB'", 1000), ("'0.5KiB'", 512), ("100", 100)] {
        let endpoint = endpoint(&format!("scheme = 'github'\nsecret = 's'\nbody_limit = {size}"));
        assert_eq!(endpoint.status(github("s").post(vec![0; bytes])).await, 200);
        assert_eq!(endpoint.status(github("s").post(vec![0; bytes + 1])).await, 413);
    }
}

#[tokio::test(start_paused = true)]
async fn the_layers_settings_take_effect() {
    let logs = Logs::capture();
    let endpoint = endpoint(
        "scheme = 'meta'\nsecret = 's'\nverify_token = 'chosen'\nhandshakes = true\nexplain = true\n\
         body_limit = '1MiB'\nbuffer_budget = '1MiB'\nread_timeout = '3s'",
    );
    let handshake = Request::get("/?hub.mode=subscribe&hub.verify_token=chosen&hub.challenge=42").body("").unwrap();
    assert_eq!(endpoint.send(handshake).await.body, "42");
    assert_eq!(endpoint.status(github("s").post("{}").with_body("{}\n")).await, 401);
    assert!(logs.take().contains("final_newline"));

    let (start, (feed, body)) = (Instant::now(), Feed::new());
    feed.push(vec![0; 1 << 20]);
    let mut stalled = Box::pin(endpoint.status(github("s").post("").with_body(body)));
    assert_eq!((&mut stalled).now_or_never(), None);
    assert_eq!(endpoint.status(github("s").post(vec![0; 1 << 20])).await, 503);
    assert_eq!((stalled.await, start.elapsed().as_secs()), (408, 3));
}

#[tokio::test(start_paused = true)]
async fn the_dedup_settings_take_effect() {
    let endpoint = endpoint(
        "scheme = 'meta'\nsecret = 's'\n[dedup]\nnamespace = 'n'\nidentity = 'body'\nlease = '10s'\nretention = '1h'\n\
         store_timeout = '250ms'\non_store_error = 'reject'\nmemory_capacity = 1",
    );
    for (wait, body, calls) in [(0, "1", 1), (3599, "1", 1), (2, "1", 2), (0, "2", 3), (0, "1", 4)] {
        tokio::time::advance(Duration::from_secs(wait)).await;
        assert_eq!(endpoint.status(github("s").post(body)).await, 200);
        assert_eq!(endpoint.calls(), calls);
    }
}

#[test]
fn each_error_names_its_cause_or_fix() {
    for (toml, expected) in [
        ("secret = 's'", "missing field `scheme`"),
        ("scheme = 'github'", "no secret"),
        ("scheme = 'github'\nsecrets = []", "no secret"),
        ("scheme = 'gihub'\nsecret = 's'", "did you mean `github`?"),
        ("scheme = 'twilio'\nsecret = 's'", "set `public_url`"),
        ("scheme = 'github'\nsecret = { env = 'TOWER_WEBHOOK_UNSET' }", "`TOWER_WEBHOOK_UNSET` is not set"),
        ("scheme = 'github'\nsecret = { file = 'missing/s' }", "`missing/s` cannot be read"),
        ("scheme = 'github'\nsecret = { env = 'A', file = 'b' }", "expected a secret's text"),
        ("scheme = 'meta'\nsecret = 's'\nhandshakes = true", "set `verify_token`"),
        ("scheme = 'meta'\nsecret = 's'\ndedup.namespace = 'n'", "identity = \"body\""),
    ] {
        assert!(error(toml).contains(expected), "{toml}: {}", error(toml));
    }
    for (line, expected) in [
        ("tolerence = '5m'", "unknown field `tolerence`"),
        ("tolerance = 300", "with a unit"),
        ("tolerance = '5M'", "with a unit"),
        ("tolerance = '0s'", "\"off\""),
        ("run_to_completion = '0s'", "`run_to_completion` is zero"),
        ("read_timeout = '0s'", "`read_timeout` is zero"),
        ("body_limit = 0", "`body_limit` is zero"),
        ("body_limit = -1", "number of bytes"),
        ("body_limit = 'big'", "4MiB"),
        ("handshakes = true", "no handshake"),
        ("verify_token = 't'", "remove `verify_token`"),
        ("dedup = {}", "missing field `namespace`"),
        ("dedup = { namespace = ' ' }", "namespace is empty"),
        ("dedup = { namespace = 'n', ttl = '1d' }", "unknown field `ttl`"),
        ("dedup = { namespace = 'n', lease = '0s' }", "`lease` is zero"),
        ("dedup = { namespace = 'n', memory_capacity = 0 }", "`memory_capacity` is zero"),
    ] {
        let error = error(&format!("scheme = 'stripe'\nsecret = 's'\n{line}"));
        assert!(error.contains(expected), "{line}: {error}");
    }
}

#[test]
fn neither_debug_nor_an_error_shows_a_secret() {
    for toml in [
        "scheme = 'meta'\nsecret = 'hunter22'\nverify_token = 'hunter22'",
        "scheme = 'twilio'\nsecret = 'hunter22'\npublic_url = 'https://sms:hunter22@example.com/?key=hunter22'",
    ] {
        let config: Config = toml::from_str(toml).unwrap();
        let shown = format!("{config:?} {:?} {:?}", config.verifier_builder().unwrap(), config.layer().unwrap());
        assert!(!shown.contains("hunter22"), "{shown}");
    }
    for value in ["8675309", "[8675309]", "8675309.5", "{ env = 8675309 }", "{ value = '8675309' }", "{ 8675309 = '' }"]
    {
        let error = error(&format!("scheme = 'github'\nsecret = {value}"));
        assert!(error.contains("expected a secret's text") && !error.contains("8675309"), "{error}");
    }
}

#[test]
fn a_verifier_builder_warns_of_the_keys_that_it_ignores() {
    let logs = Logs::capture();
    let config: Config =
        toml::from_str("scheme = 'stripe'\nsecret = 's'\nbody_limit = 9\ndedup.namespace = 'n'").unwrap();
    drop(config.layer().unwrap());
    assert_eq!(logs.take(), "");
    drop(config.verifier_builder().unwrap());
    let text = logs.take();
    assert!(text.contains("ignores `dedup`") && text.contains("ignores `body_limit`") && !text.contains("explain"));
}

#[tokio::test]
async fn dropboxs_notifications_are_each_handled_though_they_share_a_body() {
    let logs = Logs::capture();
    let endpoint = endpoint("scheme = 'dropbox'\nsecret = 's'\ndedup = { namespace = 'n', identity = 'body' }");
    assert!(logs.take().contains("share a body"));
    for calls in [1, 2] {
        let status = endpoint.status(Sender::with_secret(Scheme::dropbox(), "s").post("{}")).await;
        assert_eq!((status, endpoint.calls()), (200, calls));
    }
}

#[test]
fn a_config_can_be_flattened_into_other_settings() {
    #[derive(serde::Deserialize)]
    struct Route {
        path: String,
        #[serde(flatten)]
        config: Config,
    }
    let route: Route = toml::from_str("path = '/a'\nscheme = 'github'\nsecret = 's'").unwrap();
    assert!(route.path == "/a" && route.config.layer().is_ok());
}
