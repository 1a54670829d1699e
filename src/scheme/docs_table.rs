//! Keeps the table in `docs/providers.md` in step with the schemes.

use super::Scheme;
use super::builtin::ALIASES;
use super::delivery::{KIB, MIB, Retries, Success};
use super::spec::{Id, Quirk, Signed, Spec, TimestampSource};
use super::template::Part;
use crate::crypto::Primitive;

const DOCS: &str = include_str!("../../docs/providers.md");

#[test]
fn the_table_has_one_true_row_for_each_scheme() {
    let rows: Vec<_> = Scheme::builtins().map(|scheme| row(scheme.spec())).collect();
    let missing: Vec<_> = rows.iter().filter(|row| !DOCS.contains(*row)).cloned().collect();
    assert!(missing.is_empty(), "docs/providers.md needs rows that start:\n{}", missing.join("\n"));

    let table = DOCS.lines().skip_while(|line| !line.starts_with("| Name |")).take_while(|line| !line.is_empty());
    assert_eq!(table.skip(2).count(), rows.len());
}

/// Every column but the last, which the tests check against the vectors.
fn row(spec: &Spec) -> String {
    let aliases = ALIASES.iter().filter(|(_, scheme)| scheme().name() == spec.name).map(|&(alias, _)| alias);
    let names: Vec<_> = [&*spec.name].into_iter().chain(aliases).map(|name| format!("`{name}`")).collect();
    let (algorithms, features): (Vec<_>, Vec<_>) =
        spec.versions.iter().map(|version| describe(version.primitive)).unzip();
    let window = spec.timestamp.as_ref().map(|timestamp| humantime::format_duration(timestamp.window).to_string());
    let covering =
        spec.has(Quirk::RetriesKeepTime).then(|| format!(" ({}h for retries)", spec.delivery.covering_hours()));
    let columns = [
        names.join(", "),
        algorithms.join(" or "),
        signed(spec),
        window.unwrap_or("none".into()) + &covering.unwrap_or_default(),
        identity(spec),
        delivery(spec).join(" | "),
        features.concat(),
    ];
    format!("| {} |", columns.join(" | "))
}

fn describe(primitive: Primitive) -> (&'static str, &'static str) {
    match primitive {
        Primitive::HmacSha1 => ("HMAC-SHA1", ""),
        Primitive::HmacSha256 => ("HMAC-SHA256", ""),
        Primitive::HmacSha512 => ("HMAC-SHA512", ""),
        Primitive::Ed25519 => ("Ed25519", "`ed25519`"),
        Primitive::EcdsaP256 => ("ECDSA P-256", "`ecdsa`"),
        Primitive::Token => ("plain token", ""),
    }
}

fn signed(spec: &Spec) -> String {
    let template = match &spec.signed {
        Signed::Template(template) => template,
        Signed::Nothing => return "**nothing**".into(),
        Signed::Adyen => return "**only** eight fields of each item".into(),
        Signed::Gitea => return "the body, or its `payload` field".into(),
        Signed::Mailgun => return "**only** a time and a token".into(),
        Signed::Twilio => return "the URL, and the form or the body's digest".into(),
    };
    let parts = template.parts().iter().map(|part| match part {
        Part::Literal(text) => text.clone(),
        Part::Field(field) => field.to_string(),
    });
    let time_in_body = matches!(spec.timestamp_source(), Some(TimestampSource::Json(_)));
    format!("`{}`{}", parts.collect::<String>(), if time_in_body { ", which holds the time" } else { "" })
}

fn identity(spec: &Spec) -> String {
    match (&spec.id, spec.unsigned_id_headers.first()) {
        (Id::None, None) => "none".into(),
        (Id::None, Some(header)) => format!("`{header}` + body"),
        (Id::Sent, _) => {
            spec.usual_headers().and_then(|set| set.id.as_ref()).map_or("the token".into(), |id| format!("`{id}`"))
        }
        (Id::Json(path), _) if spec.covers_body() => format!("JSON `{path}`"),
        (Id::Json(path) | Id::UnconfirmedJson(path), _) => format!("JSON `{path}` + body"),
        (Id::Batch { member, .. }, _) => format!("every `{member}`"),
        (Id::SlackEvent, _) => "JSON `event_id`, for each app and team".into(),
        (Id::AdyenItems, _) => "all that is signed".into(),
    }
}

fn delivery(spec: &Spec) -> [String; 4] {
    let (facts, unknown) = (spec.delivery, || "?".to_owned());
    let span = |duration| humantime::format_duration(duration).to_string();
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
