//! The fields and literal text that a template is made of.

use std::fmt;

use http::HeaderName;

#[derive(PartialEq)]
pub(super) enum Part {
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

pub(super) fn split(mut text: &str) -> Result<Vec<Part>, String> {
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
                    crate::error::quote::placeholder(name)
                ));
            }
        },
    })
}
