//! A secret in the wrong place is not repeated.

use std::sync::{Arc, Mutex};

use serde_json::{Value, json};
use tower_webhook::{Config, Scheme, WebhookLayer};

use crate::support::{Endpoint, SECRET, Sender};

const SECRETS: [&str; 7] = [
    "hunter22",
    "redis://:s3cr3tpw@host",
    "44782DEF547AAA06C910C43932B1EB0C",
    "q8Zr/uN4+xT2bVc9/Lm0pW==",
    "It-s-a-Secret-2-Everybody!",
    "whsec_abcdefgh",
    "867530912345",
];

/// Every error and `Debug` text that the settings give, read from JSON and from TOML.
fn shown(settings: &Value) -> String {
    let built = |config: Config| format!("{config:?} {:?}", config.layer());
    let from_json = serde_json::from_str(&settings.to_string()).map_or_else(|error| error.to_string(), built);
    let from_toml = toml::Value::try_from(settings).unwrap().try_into().map_or_else(|error| error.to_string(), built);
    from_json + &from_toml
}

#[test]
fn no_error_quotes_a_value_under_any_key() {
    let custom = json!({ "name": "acme", "header": "x-sig", "template": "{body}" });
    let places = "/ /scheme /tolerance /body_limit /handshakes /explain /abandoned_limit /dedup /dedup/lease \
        /dedup/identity /dedup/on_store_error /dedup/memory_capacity /secret/env /secret/file /scheme/algorithm \
        /scheme/encoding /scheme/key_format /scheme/separator /scheme/timestamp /scheme/timestamp_format /scheme/id";
    for secret in SECRETS {
        let number = secret.parse::<u64>().ok().map(Value::from);
        for value in [json!(secret), json!([secret]), json!({ secret: 1 })].into_iter().chain(number) {
            for place in places.split(' ').filter(|&place| place != "/abandoned_limit" || !value.is_number()) {
                let mut settings = json!({ "scheme": custom, "secret": {}, "dedup": { "namespace": "n" } });
                if !place.starts_with("/secret") {
                    settings["secret"] = json!("s");
                }
                let keys = place.split('/').filter(|key| !key.is_empty());
                *keys.fold(&mut settings, |table, key| &mut table[key]) = value.clone();
                let is_a_count = secret.starts_with('8') && (place == "/body_limit" || place.ends_with("capacity"));
                assert!(is_a_count || !shown(&settings).contains(secret), "{place}: {}", shown(&settings));
            }
        }
    }
}

#[tokio::test]
async fn a_lookup_can_log_the_head_of_a_token_scheme() {
    for scheme in [Scheme::telegram(), Scheme::gitlab_token()] {
        let log = Arc::new(Mutex::new(String::new()));
        let written = Arc::clone(&log);
        let layer = WebhookLayer::from_lookup(move |head| {
            *written.lock().unwrap() = format!("{:?}", head.parts());
            std::future::ready(Ok(None))
        });
        let mut request = Sender::new(scheme).post("{}");
        request.headers_mut().values_mut().for_each(|value| value.set_sensitive(false));
        Endpoint::new(layer).send(request).await;
        let log = log.lock().unwrap();
        assert!(log.contains("application/json") && !log.contains(SECRET), "{log}");
    }
}
