//! The manual, against what it describes.

use tower_webhook::{Config, Scheme};

use crate::support::Vector;

#[test]
fn the_provider_table_says_truly_what_each_scheme_was_checked_against() {
    let vectors: Vec<_> = Vector::all().collect();
    for scheme in Scheme::builtins() {
        let provider = scheme.name().replace("discord-events", "discord");
        let oracles: Vec<_> =
            vectors.iter().filter(|vector| vector.provider == provider).map(|vector| &vector.oracle).collect();
        assert!(!oracles.is_empty(), "{scheme} has no vectors");
        let any = |text| oracles.iter().any(|oracle| oracle.contains(text));
        let expected = if ["(npm)", "(PyPI)", "(Ruby)", "PHP-SDK"].into_iter().any(any) {
            "SDK"
        } else if any("documented verifier") {
            "sample code"
        } else {
            "docs"
        };

        let mut rows = include_str!("../../docs/providers.md").lines();
        let row = rows.find(|row| row.starts_with(&format!("| `{scheme}`"))).unwrap();
        assert!(row.rsplit(" | ").next().unwrap().starts_with(expected), "{scheme} should say {expected}");
    }
}

#[test]
fn the_readme_counts_the_schemes() {
    assert!(include_str!("../../README.md").contains(&format!("[{} more schemes]", Scheme::builtins().count() - 8)));
}

#[test]
fn the_sample_configs_parse() {
    let samples: Vec<_> = include_str!("../../docs/configuration.md").split("```toml").skip(1).collect();
    assert_eq!(samples.len(), 2);
    for sample in samples {
        toml::from_str::<Config>(sample.split("```").next().unwrap()).unwrap();
    }
}
