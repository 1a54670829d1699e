//! Mistakes in a config, in each format. Each message names the key and the fix.

use serde_json::{Value, json};
use tower_webhook::Config;

fn error(read: Result<Config, impl ToString>) -> String {
    read.map_or_else(|error| error.to_string(), |config| config.layer().unwrap_err().to_string())
}

/// As an editor on Windows saves it.
fn on_windows(text: String) -> String {
    text.replace('\n', "\r\n")
}

#[test]
fn in_toml_yaml_and_json() {
    for (change, key, fix) in [
        (json!({ "scheme": null }), "`scheme`", "sender's name"),
        (json!({ "scheme": "stirpe" }), "stirpe", "`stripe`"),
        (json!({ "scheme": ["stripe"] }), "`scheme`", "a scheme's name"),
        (json!({ "secret": null }), "`secret`", "the sender shows"),
        (json!({ "secret": 1234 }), "`secret`", "in quotes"),
        (json!({ "secrets": ["t"] }), "`secret", "keep one"),
        (json!({ "secret": { "environment": "A" } }), "`secret`", "{ env = "),
        (json!({ "secret": { "env": "$HOOK_SECRET" } }), "environment variable", "without `$`"),
        (json!({ "secret": { "file": "a", "optional": "yes" } }), "`secret`", "optional = true"),
        (json!({ "secret": { "file": "~/hook.txt" } }), "`~/hook.txt`", "write the whole path"),
        (json!({ "secret": { "file": "C:\temp\new.txt" } }), "secret in file", "each `\\` twice"),
        (json!({ "secret": null, "secret_file": "/run/secret" }), "`secret_file`", "{ file = "),
        (json!({ "secret": null, "secretEnv": "HOOK" }), "`secretEnv`", "{ env = "),
        (json!({ "provider": "stripe" }), "`provider`", "with `scheme`"),
        (json!({ "dedup": { "namespace": "n", "store": "redis" } }), "`store`", "`Config::layer_with_store`"),
        (json!({ "reload": "30s" }), "`reload`", "{ file = "),
        (json!({ "reload": "0s" }), "`reload`", "raise it"),
        (json!({ "reload": true }), "`reload`", "\"30s\""),
        (json!({ "Tolerance": "5m" }), "Tolerance", "`tolerance`?"),
        (json!({ "tolerance": false }), "`tolerance`", "\"off\""),
        (json!({ "body-limit": "1MiB" }), "body-limit", "`body_limit`?"),
        (json!({ "body_limit": "1 gig" }), "`body_limit`", "\"4MiB\""),
        (json!({ "handshakes": "yes" }), "`handshakes`", "true or false"),
        (json!({ "run_to_completion": true }), "`run_to_completion`", "a duration"),
        (json!({ "namespace": "n" }), "`namespace`", "move it"),
        (json!({ "dedup": true }), "`dedup`", "{ namespace = "),
        (json!({ "dedup": { "lease": "1m" } }), "`namespace`", "no other endpoint"),
        (json!({ "dedup": { "namespace": "n", "explain": true } }), "`explain`", "`[table]`"),
        (json!({ "dedup": { "namespace": "n", "on_store_error": "ignore" } }), "`on_store_error`", "\"handle\""),
        (json!({ "scheme": { "name": "a", "template": "{body}" } }), "`header`", "name the header"),
        (
            json!({ "scheme": { "name": "a", "header": "b", "template": "{body}", "algorithm": "sha256" } }),
            "`algorithm`",
            "hmac-sha256",
        ),
        (
            json!({ "scheme": { "name": "a", "header": "b", "template": "{body}", "id": "X-Id" } }),
            "`id`",
            "{ header = ",
        ),
    ] {
        let mut settings = json!({ "scheme": "stripe", "secret": "s" }).as_object().unwrap().clone();
        settings.extend(change.as_object().unwrap().clone());
        settings.retain(|_, value| *value != Value::Null);
        for error in [
            error(toml::from_str(&format!("\u{feff}{}", on_windows(toml::to_string(&settings).unwrap())))),
            error(serde_norway::from_str(&on_windows(serde_norway::to_string(&settings).unwrap()))),
            error(serde_json::from_str(&on_windows(serde_json::to_string_pretty(&settings).unwrap()))),
        ] {
            assert!(error.contains(key) && error.contains(fix), "{change}: {error}");
        }
    }
}

#[test]
fn in_environment_variables() {
    let read = |key: &str, value: &str| {
        let mut variables = std::collections::BTreeMap::from([("SCHEME", "Stripe\r"), ("SECRET", "whsec_a\r")]);
        variables.insert(key, value);
        envy::from_iter::<_, Config>(variables.into_iter().map(|(key, value)| (key.to_owned(), value.to_owned())))
    };
    for (key, value) in [("TOLERANCE", "5m\r"), ("EXPLAIN", "true"), ("BODY_LIMIT", "4096"), ("ABANDONED_LIMIT", "9")] {
        drop(read(key, value).unwrap().layer().unwrap());
    }
    for (key, value, named, fix) in [
        ("SECRET", "whsec_a,whsec_b", "secret 1", "as a list"),
        ("SECRET", "SECRET=whsec_a", "secret 1", "only the value"),
        ("SECRET", "%HOOK_SECRET%", "secret 1", "the real secret"),
        ("SECRET", "", "secret 1", "whole secret"),
        ("TOLERANCE", "300", "`tolerance`", "with a unit"),
        ("EXPLAIN", "1", "`explain`", "true or false"),
        ("SECRET_FILE", "/run/secret", "`secret_file`", "{ file = "),
        ("DEDUP__NAMESPACE", "orders", "`dedup__namespace`", "in a table called `dedup`"),
        ("DEDUP", "orders", "`dedup`", "{ namespace = "),
    ] {
        let error = error(read(key, value));
        assert!(error.contains(named) && error.contains(fix), "{key}: {error}");
    }
}

#[test]
fn in_the_syntax_of_the_whole_file() {
    let json = r#"{ "scheme": "stripe", "secret": "s" }"#;
    for error in [
        error(serde_json::from_str(&format!("\u{feff}{json}"))),
        error(serde_json::from_str(&format!("// Stripe\r\n{json}"))),
        error(serde_norway::from_str("scheme:stripe\r\nsecret:s\r\n")),
    ] {
        assert!(error.contains("check the syntax") && error.contains("byte-order mark"), "{error}");
    }
}

#[test]
fn yaml_takes_a_location_as_a_tag() {
    let yaml = "secret: s\nscheme:\n  name: a\n  header: b\n  template: '{timestamp}.{body}'\n  timestamp: !header t\n  id: !json id";
    drop(serde_norway::from_str::<Config>(yaml).unwrap().layer().unwrap());
}
