use std::sync::Arc;

use http::HeaderName;
use serde::Deserialize;

use super::delivery::Delivery;
use super::spec::{DEFAULT_WINDOW, HeaderSet, Id, Signed, Spec, Timestamp, TimestampSource, Version};
use super::template::{Field, Template};
use super::{Definition, Scheme, TimestampFormat};
use crate::crypto::{Algorithm, Encoding};
use crate::error::{ConfigError, Problem};
use crate::quote;
use crate::secret::KeyFormat;
use crate::table::Expected::{self, Value};
use crate::table::Table;

/// The description of a scheme that is not built in. Most built-ins are written with it too.
///
/// In a [`Config`](crate::Config), the keys of the `scheme` table are the names of the arguments
/// and methods here.
///
/// ```
/// use tower_webhook::{CustomScheme, Location, Verifier};
///
/// // Acme-Signature: t=<seconds>,v1=<hex>
/// let scheme = CustomScheme::new("acme", "Acme-Signature", "{timestamp}.{body}")
///     .separator(',')
///     .prefix("v1=")
///     .timestamp(Location::entry("t"))
///     .id(Location::json("event.id"))
///     .build()?;
/// assert_eq!(Verifier::new(scheme, "a shared secret")?.scheme().name(), "acme");
///
/// let body_not_signed = CustomScheme::new("acme", "Acme-Signature", "{method}");
/// assert!(body_not_signed.build().is_err());
/// # Ok::<(), tower_webhook::ConfigError>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct CustomScheme(pub(super) Description);

impl<'de> Deserialize<'de> for CustomScheme {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        TABLE.read(deserializer).map(Self)
    }
}

const TEXT: Expected = Value("text in quotes");
const LOCATION: Expected = Value(r#"`{ header = "NAME" }`, `{ entry = "KEY" }` or `{ json = "a.b" }`"#);
static TABLE: Table = Table {
    not_a_table: "a custom scheme must be a table, with `name`, `header` and `template`",
    keys: &[
        ("name", TEXT),
        ("header", TEXT),
        ("template", TEXT),
        ("prefix", TEXT),
        ("separator", Value("one character in quotes")),
        ("algorithm", Value("hmac-sha1, hmac-sha256, hmac-sha512 or ed25519")),
        ("encoding", Value("hex or base64")),
        ("key_format", Value("text, base64 or hex")),
        ("timestamp", LOCATION),
        ("timestamp_format", Value("seconds, millis, seconds-or-millis or rfc3339")),
        ("id", LOCATION),
    ],
};

#[derive(Clone, Debug, Deserialize)]
#[serde(rename = "CustomScheme")]
pub(super) struct Description {
    name: String,
    header: String,
    template: String,
    #[serde(default)]
    prefix: String,
    separator: Option<char>,
    #[serde(default)]
    algorithm: Algorithm,
    #[serde(default)]
    encoding: Encoding,
    #[serde(default)]
    key_format: KeyFormat,
    timestamp: Option<Location>,
    #[serde(default)]
    timestamp_format: TimestampFormat,
    id: Option<Location>,
}

impl CustomScheme {
    /// A scheme that sends, in `header`, the hex HMAC-SHA256 of `template`, keyed with the
    /// secret's text.
    ///
    /// `name` appears in logs and is part of each dedup key. `template` is literal text with
    /// `{body}` and any of `{timestamp}`, `{id}`, `{method}`, `{url}` and `{header:NAME}`. Write a
    /// literal brace twice.
    pub fn new(name: impl Into<String>, header: impl Into<String>, template: impl Into<String>) -> Self {
        Self(Description {
            name: name.into(),
            header: header.into(),
            template: template.into(),
            prefix: String::new(),
            separator: None,
            algorithm: Algorithm::default(),
            encoding: Encoding::default(),
            key_format: KeyFormat::default(),
            timestamp: None,
            timestamp_format: TimestampFormat::default(),
            id: None,
        })
    }

    /// The text before each signature, such as `sha256=` or `v1=`.
    pub fn prefix(self, prefix: impl Into<String>) -> Self {
        Self(Description { prefix: prefix.into(), ..self.0 })
    }

    /// Makes the header a list, with this between its entries. Any signature in it may match.
    pub fn separator(self, separator: char) -> Self {
        Self(Description { separator: Some(separator), ..self.0 })
    }

    /// The algorithm. The default is HMAC-SHA256.
    pub fn algorithm(self, algorithm: Algorithm) -> Self {
        Self(Description { algorithm, ..self.0 })
    }

    /// How signatures are written. The default is hex.
    pub fn encoding(self, encoding: Encoding) -> Self {
        Self(Description { encoding, ..self.0 })
    }

    /// How a secret becomes a key. By default the key is its text.
    pub fn key_format(self, key_format: KeyFormat) -> Self {
        Self(Description { key_format, ..self.0 })
    }

    /// Where the timestamp is. It must be signed: in the template, or in the body.
    ///
    /// The window is five minutes, unless the verifier sets a
    /// [tolerance](crate::VerifierBuilder::tolerance).
    pub fn timestamp(self, location: Location) -> Self {
        Self(Description { timestamp: Some(location), ..self.0 })
    }

    /// How the timestamp is written. The default is Unix seconds.
    pub fn timestamp_format(self, timestamp_format: TimestampFormat) -> Self {
        Self(Description { timestamp_format, ..self.0 })
    }

    /// Where the id is: a header or the body. A header that the template leaves out is an
    /// [unsigned id](crate::VerifiedWebhook::unsigned_id).
    pub fn id(self, location: Location) -> Self {
        Self(Description { id: Some(location), ..self.0 })
    }

    /// Checks the description.
    ///
    /// # Errors
    ///
    /// If it is incomplete or cannot be safe: the body or the timestamp is not signed, or nothing
    /// marks where one signed field ends and the next begins.
    pub fn build(self) -> Result<Scheme, ConfigError> {
        match self.0.compile() {
            Ok(spec) => Ok(Scheme(Definition::Custom(Arc::new(spec)))),
            Err(flaw) => Err(Problem::CustomScheme { name: quote::name(&self.0.name).to_owned(), flaw }.into()),
        }
    }
}

impl Description {
    pub(super) fn compile(&self) -> Result<Spec, String> {
        if self.name.trim().is_empty() || self.name.contains(char::is_control) {
            return Err("the name is empty or holds a control character; use the sender's name".into());
        }
        if self.algorithm == Algorithm::Ed25519 && self.key_format == KeyFormat::Text {
            return Err("an Ed25519 key is not text; set `key_format` to hex or base64".into());
        }
        let template = Template::parse(&self.template, self.timestamp_format)?;
        let mut headers = HeaderSet { signatures: vec![header_name(&self.header)?], timestamp: None, id: None };
        let timestamp = self.compile_timestamp(&template, &mut headers)?;
        let (id, unsigned_id) = self.compile_id(&template, &mut headers)?;

        let signature = headers.signature();
        let others = [&headers.timestamp, &headers.id, &unsigned_id];
        if template.signs(&Field::Header(signature.clone()))
            || others.iter().any(|name| name.as_ref() == Some(signature))
        {
            return Err("the signature's header is used for another value too; check the header names".into());
        }

        Ok(Spec {
            name: self.name.clone(),
            header_sets: vec![headers],
            usual_set: 0,
            separator: self.compile_separator()?,
            versions: vec![Version { primitive: self.algorithm.into(), prefix: self.prefix.clone() }],
            encoding: self.encoding,
            key_formats: vec![self.key_format],
            signed: Signed::Template(template),
            timestamp,
            id,
            unsigned_id_headers: Vec::from_iter(unsigned_id),
            delivery: Delivery::default(),
            handshake: None,
            quirks: Vec::new(),
        })
    }

    fn compile_separator(&self) -> Result<Option<u8>, String> {
        let separator = match self.separator {
            None => None,
            Some(separator @ (',' | ';' | ' ' | '|' | '&')) => Some(separator as u8),
            Some(_) => return Err("the separator could be part of an entry; use one of `,;|&` or a space".into()),
        };
        if !self.fits_in_entry(&self.prefix) {
            return Err("no entry could start with the prefix; keep separators and stray spaces out of it".into());
        }
        Ok(separator)
    }

    fn fits_in_entry(&self, text: &str) -> bool {
        let is_allowed = |c: char| (c.is_ascii_graphic() || c == ' ') && Some(c) != self.separator;
        text.chars().all(is_allowed) && !text.starts_with(' ') && !text.contains(", ")
    }

    fn compile_timestamp(&self, template: &Template, headers: &mut HeaderSet) -> Result<Option<Timestamp>, String> {
        let source = match (self.timestamp.as_ref().map(|location| &location.0), template.signs(&Field::Timestamp)) {
            (None, false) => return Ok(None),
            (None, true) => return Err("the template has `{timestamp}`; set `timestamp` to say where it is".into()),
            (Some(Place::Json(path)), false) => TimestampSource::Json(json_path(path)?),
            (Some(Place::Json(_)), true) => return Err(in_body("timestamp")),
            (Some(_), false) => {
                return Err("the timestamp is not signed, so a window on it would stop no replay; \
                            add `{timestamp}` to the template, or remove `timestamp`"
                    .into());
            }
            (Some(Place::Header(name)), true) => {
                headers.timestamp = Some(header_name(name)?);
                TimestampSource::Header
            }
            (Some(Place::Entry(key)), true) => {
                let label = format!("{key}=");
                if self.separator.is_none() {
                    return Err("a timestamp entry needs a list; set `separator`".into());
                }
                if key.is_empty() || key.contains('=') || !self.fits_in_entry(key) || label == self.prefix {
                    return Err("the timestamp's entry needs a key of its own, without `=`, such as `t`".into());
                }
                TimestampSource::Entry(label)
            }
        };
        let width = template.timestamp_width();
        Ok(Some(Timestamp { source, format: self.timestamp_format, window: DEFAULT_WINDOW, width }))
    }

    /// The signed id's place, and the unsigned id's header.
    fn compile_id(&self, template: &Template, headers: &mut HeaderSet) -> Result<(Id, Option<HeaderName>), String> {
        match (self.id.as_ref().map(|location| &location.0), template.signs(&Field::Id)) {
            (None, false) => Ok((Id::None, None)),
            (None, true) => Err("the template has `{id}`; set `id` to say where it is".into()),
            (Some(Place::Entry(_)), _) => Err("the id cannot be an entry; give a header or a JSON path".into()),
            (Some(Place::Json(path)), false) => Ok((Id::Json(json_path(path)?), None)),
            (Some(Place::Json(_)), true) => Err(in_body("id")),
            (Some(Place::Header(name)), false) => Ok((Id::None, Some(header_name(name)?))),
            (Some(Place::Header(name)), true) => {
                headers.id = Some(header_name(name)?);
                Ok((Id::Sent, None))
            }
        }
    }
}

/// Where a [`CustomScheme`] finds a value.
///
/// In a config it is a table with one key: `{ header = "X-Id" }`, `{ entry = "t" }` or
/// `{ json = "event.id" }`.
#[derive(Clone, Debug, Deserialize)]
#[serde(transparent)]
pub struct Location(Place);

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Place {
    Header(String),
    Entry(String),
    Json(String),
}

impl Location {
    /// A header of its own.
    pub fn header(name: impl Into<String>) -> Self {
        Self(Place::Header(name.into()))
    }

    /// A `key=value` entry in the signature header's list.
    pub fn entry(key: impl Into<String>) -> Self {
        Self(Place::Entry(key.into()))
    }

    /// A string or integer in the JSON body, at member names joined by dots.
    pub fn json(path: impl Into<String>) -> Self {
        Self(Place::Json(path.into()))
    }
}

fn header_name(name: &str) -> Result<HeaderName, String> {
    name.parse()
        .map_err(|_| format!("`{}` is not a header name; write it without a colon or spaces", quote::name(name)))
}

fn json_path(path: &str) -> Result<String, String> {
    if path.starts_with(['/', '$']) || path.split('.').any(str::is_empty) {
        return Err("a `json` location is not a JSON path; join member names with dots, as in `event.id`".into());
    }
    Ok(path.to_owned())
}

fn in_body(field: &str) -> String {
    format!("the {field} is in the body, which is signed already; remove `{{{field}}}` from the template")
}
