//! Templates for the signed content, such as `{id}.{timestamp}.{body}`.
//!
//! The content is a plain concatenation, so one signature would fit several requests if bytes
//! could pass from a field to its neighbour. The body may hold anything. Every other field
//! therefore gets a [`Fence`] on the side that faces the body, and a template in which one cannot
//! be built is refused.

use std::fmt;

use http::HeaderName;

use super::TimestampFormat;

#[derive(PartialEq)]
pub(crate) struct Template {
    parts: Vec<Part>,
    fences: Vec<(Field, Fence)>,
    timestamp_width: Option<usize>,
}

#[derive(PartialEq)]
pub(crate) enum Part {
    Literal(String),
    Field(Field),
}

#[derive(Clone, PartialEq)]
pub(crate) enum Field {
    Body,
    Id,
    Timestamp,
    Method,
    Url,
    Header(HeaderName),
}

/// What a field's value must be like for its end to be found in only one place.
#[derive(PartialEq)]
pub(crate) enum Fence {
    /// It may not hold the delimiter that follows it.
    Before(String),
    /// It comes after the body, and may not hold the delimiter in between.
    After(String),
    /// The id of `{id}.{timestamp}.{body}` may hold dots, but no dotted timestamp.
    DottedId,
    /// An RFC 3339 timestamp follows directly, so it may not hold a time of day.
    NoTimeOfDay,
    /// The body follows the URL directly, so it must be JSON, whose opening marks the boundary.
    JsonBody,
}

impl Template {
    /// `format` is that of the scheme's timestamp.
    pub(super) fn parse(text: &str, format: TimestampFormat) -> Result<Self, String> {
        let mut template = Self { parts: split(text)?, fences: Vec::new(), timestamp_width: None };
        let body = template.parts.iter().position(|part| *part == Part::Field(Field::Body));
        let body = body.ok_or("the body is not signed, so anyone could change it; add `{body}` to the template")?;

        for (index, part) in template.parts.iter().enumerate() {
            let Part::Field(field) = part else { continue };
            if template.parts[..index].contains(part) {
                return Err(format!("the template has `{field}` twice; keep one"));
            }
            let fence = match field {
                Field::Body => None,
                Field::Timestamp => {
                    template.timestamp_width = timestamp_width(&template.parts, index, body, format)?;
                    None
                }
                _ if index < body => fence_before(field, &template.parts[index + 1..], format)?,
                _ => Some(fence_after(field, &template.parts[index - 1])?),
            };
            template.fences.extend(fence.map(|fence| (field.clone(), fence)));
        }
        Ok(template)
    }

    pub(crate) fn parts(&self) -> &[Part] {
        &self.parts
    }

    pub(crate) fn fences(&self) -> &[(Field, Fence)] {
        &self.fences
    }

    pub(super) fn timestamp_width(&self) -> Option<usize> {
        self.timestamp_width
    }

    pub(crate) fn signs(&self, wanted: &Field) -> bool {
        self.parts.iter().any(|part| matches!(part, Part::Field(field) if field == wanted))
    }

    pub(crate) fn signs_url(&self) -> bool {
        self.parts.iter().any(|part| matches!(part, Part::Field(Field::Url)))
    }
}

impl Fence {
    pub(crate) fn holds(&self, value: &[u8]) -> bool {
        use memchr::memmem::{find, rfind};
        match self {
            // Joined first, because the end of a value can also complete a long delimiter early.
            Self::Before(delimiter) => match delimiter.as_bytes() {
                [byte] => !value.contains(byte),
                delimiter => find(&[value, delimiter].concat(), delimiter) == Some(value.len()),
            },
            Self::After(delimiter) => rfind(&[delimiter.as_bytes(), value].concat(), delimiter.as_bytes()) == Some(0),
            Self::DottedId => {
                let is_timestamp = |segment: &[u8]| segment.len() >= 10 && segment.iter().all(u8::is_ascii_digit);
                memchr::memchr(b'.', value).is_none() || !value.split(|&byte| byte == b'.').skip(1).any(is_timestamp)
            }
            Self::NoTimeOfDay => !value.windows(4).any(|text| matches!(text, [b':', b'0'..=b'9', b'0'..=b'9', b':'])),
            Self::JsonBody => !value.contains(&b'{') && !value.ends_with(b"["),
        }
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Body => f.write_str("{body}"),
            Self::Id => f.write_str("{id}"),
            Self::Timestamp => f.write_str("{timestamp}"),
            Self::Method => f.write_str("{method}"),
            Self::Url => f.write_str("{url}"),
            Self::Header(name) => write!(f, "{{header:{name}}}"),
        }
    }
}

fn split(mut text: &str) -> Result<Vec<Part>, String> {
    let mut parts = Vec::new();
    while !text.is_empty() {
        let (literal, rest) = match text.find(['{', '}']) {
            Some(0) if text.starts_with("{{") || text.starts_with("}}") => (&text[..1], &text[2..]),
            Some(0) => {
                let placeholder = text.strip_prefix('{').and_then(|rest| rest.split_once('}'));
                let (name, rest) = placeholder.ok_or("the template has a lone brace; write a literal one twice")?;
                parts.push(Part::Field(field(name)?));
                text = rest;
                continue;
            }
            brace => text.split_at(brace.unwrap_or(text.len())),
        };
        match parts.last_mut() {
            Some(Part::Literal(previous)) => previous.push_str(literal),
            _ => parts.push(Part::Literal(literal.to_owned())),
        }
        text = rest;
    }
    Ok(parts)
}

fn field(name: &str) -> Result<Field, String> {
    Ok(match name {
        "body" => Field::Body,
        "id" => Field::Id,
        "timestamp" => Field::Timestamp,
        "method" => Field::Method,
        "url" => Field::Url,
        _ => match name.strip_prefix("header:").map(str::parse) {
            Some(Ok(header)) => Field::Header(header),
            _ => {
                return Err(format!(
                    "the template has an unknown `{{{}}}`; use {{body}}, {{timestamp}}, {{id}}, {{method}}, \
                     {{url}} or {{header:NAME}}",
                    crate::quote::name(name)
                ));
            }
        },
    })
}

fn fence_before(field: &Field, rest: &[Part], format: TimestampFormat) -> Result<Option<Fence>, String> {
    use Part::{Field as F, Literal as L};
    let is_number = format != TimestampFormat::Rfc3339;
    Ok(Some(match (field, rest) {
        (Field::Id, [L(a), F(Field::Timestamp), L(b), F(Field::Body)]) if is_number && a == "." && b == "." => {
            Fence::DottedId
        }
        (_, [L(delimiter), ..]) => Fence::Before(delimiter.clone()),
        (Field::Id | Field::Header(_), [F(Field::Timestamp), ..]) if !is_number => Fence::NoTimeOfDay,
        (Field::Url, [F(Field::Body), ..]) => Fence::JsonBody,
        // The URL starts with the configured origin, which no method can hold.
        (Field::Method, [F(Field::Url), ..]) => return Ok(None),
        _ => return Err(unfenced(field)),
    }))
}

fn fence_after(field: &Field, previous: &Part) -> Result<Fence, String> {
    match (field, previous) {
        (Field::Url, _) => Err("`{url}` after `{body}` is not supported; it must come before".to_owned()),
        (_, Part::Literal(delimiter)) => Ok(Fence::After(delimiter.clone())),
        _ => Err(unfenced(field)),
    }
}

/// A number ends at the first byte that is no digit. Failing such a byte, it needs a fixed width.
fn timestamp_width(
    parts: &[Part],
    index: usize,
    body: usize,
    format: TimestampFormat,
) -> Result<Option<usize>, String> {
    let neighbour = match &parts[if index < body { index + 1 } else { index - 1 }] {
        Part::Literal(text) if index < body => text.chars().next(),
        Part::Literal(text) => text.chars().next_back(),
        Part::Field(_) => None,
    };
    if format == TimestampFormat::Rfc3339 || neighbour.is_some_and(|c| !c.is_ascii_digit()) {
        return Ok(None);
    }
    format.width().map(Some).ok_or_else(|| unfenced(&Field::Timestamp))
}

fn unfenced(field: &Field) -> String {
    format!(
        "nothing marks where `{field}` meets its neighbour, so bytes could be moved between them; \
         the template needs a delimiter there"
    )
}
