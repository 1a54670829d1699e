//! Keeps the table in `docs/providers.md` in step with the schemes.

use crate::keys::crypto::Primitive;
use crate::scheme::definition::delivery::{KIB, MIB, Retries, Success};
use crate::scheme::definition::{IdSource, SchemeDefinition, TimestampSource};
use crate::senders::SENDERS;

const DOCS: &str = include_str!("../../docs/providers.md");

#[test]
fn the_table_has_one_true_row_for_each_scheme() {
    let rows: Vec<_> = SENDERS.iter().map(|sender| row(sender.name, (sender.scheme)().definition())).collect();
    let missing: Vec<_> = rows.iter().filter(|row| !DOCS.contains(*row)).cloned().collect();
    assert!(missing.is_empty(), "docs/providers.md needs rows that start:\n{}", missing.join("\n"));

    let table = DOCS.lines().skip_while(|line| !line.starts_with("| Name |")).take_while(|line| !line.is_empty());
    assert_eq!(table.skip(2).count(), rows.len());
}

/// Every column but the last, which the tests check against the vectors.
fn row(name: &str, definition: &SchemeDefinition) -> String {
    if name != definition.name {
        return format!("| `{name}` | as `{}` |{}", definition.name, "  |".repeat(9));
    }
    let (algorithms, features): (Vec<_>, Vec<_>) =
        definition.keys.kinds.iter().map(|kind| describe(kind.primitive)).unzip();
    let time_in_body = matches!(definition.timestamp_source(), Some(TimestampSource::Json(_)));
    let window = definition.timestamp.as_ref().map_or(
        if definition.format.summary().contains("JWT") { "the token's, if any" } else { "none" }.into(),
        |timestamp| span(timestamp.window),
    );
    let covering = definition.delivery.covering_hours().map(|hours| format!(" ({hours} h for retries)"));
    let columns = [
        format!("`{name}`"),
        if definition.login_challenge.is_some() { "Basic".into() } else { algorithms.join(" or ") },
        definition.format.summary() + if time_in_body { ", which holds the time" } else { "" },
        window + &covering.unwrap_or_default(),
        Some(definition.event_type.to_string()).filter(|place| !place.is_empty()).unwrap_or("none".into()),
        identity(definition),
        delivery(definition).join(" | "),
        features.last().copied().unwrap_or_default().into(),
    ];
    format!("| {} |", columns.join(" | "))
}

fn describe(primitive: Primitive) -> (&'static str, &'static str) {
    match primitive {
        Primitive::HmacSha1 => ("HMAC-SHA1", ""),
        Primitive::HmacSha256 => ("HMAC-SHA256", ""),
        Primitive::HmacSha512 => ("HMAC-SHA512", ""),
        Primitive::SuffixSha1 => ("SHA-1", ""),
        Primitive::SuffixSha256 => ("SHA-256", ""),
        Primitive::Ed25519 => ("Ed25519", "`ed25519`"),
        Primitive::EcdsaP256 => ("ECDSA P-256", "`ecdsa` or `pki`"),
        Primitive::Es256 => ("ECDSA P-256", "`pki`"),
        Primitive::RsaSha1 => ("RSA-SHA1", "`pki`"),
        Primitive::RsaSha256 => ("RSA-SHA256", "`pki`"),
        Primitive::Token => ("plain token", ""),
    }
}

fn identity(definition: &SchemeDefinition) -> String {
    let with_body = if definition.coverage.whole_body { "" } else { " + body" };
    match (&definition.id, definition.headers.unsigned_ids.first()) {
        _ if definition.identify.is_some() => "[several fields][dedup#stored-format]".into(),
        (IdSource::None, None) => "none".into(),
        (IdSource::None, Some(header)) => format!("`{header}` + body"),
        (IdSource::SignedField, _) => definition
            .headers
            .usual()
            .and_then(|set| set.signed_id.as_ref())
            .map_or("its signed id".into(), |id| format!("`{id}`")),
        (IdSource::Json(path), _) => format!("JSON `{path}`{with_body}"),
        (IdSource::UnconfirmedJson(path), _) => format!("JSON `{path}` + body"),
        (IdSource::Batch { member, .. }, _) => format!("every `{member}`{with_body}"),
    }
}

fn span(duration: std::time::Duration) -> String {
    let units = [(86_400, "d"), (3600, "h"), (60, "min"), (1, "s")];
    let (length, unit) = units.into_iter().find(|&(length, _)| duration.as_secs().is_multiple_of(length)).unwrap();
    format!("{} {unit}", duration.as_secs() / length)
}

fn delivery(definition: &SchemeDefinition) -> [String; 4] {
    let (facts, unknown) = (definition.delivery, || "?".to_owned());
    let size = |bytes| if bytes < MIB { format!("{} KiB", bytes / KIB) } else { format!("{} MiB", bytes / MIB) };
    let retries = match facts.retries {
        Retries::Unknown => unknown(),
        Retries::Never => "**no**".into(),
        Retries::Unstated => "yes".into(),
        Retries::For(period) => span(period),
    };
    let success = match facts.success {
        Success::Unknown => unknown(),
        Success::Any2xx => "2xx".into(),
        Success::Only200 => "**only 200**".into(),
        Success::Asks(status) => format!("{status} asked"),
    };
    [retries, facts.patience.map_or_else(unknown, span), facts.largest_body.map_or_else(unknown, size), success]
}
