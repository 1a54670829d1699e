//! Durations and sizes as people write them.

use std::fmt;
use std::time::Duration;

use bytesize::ByteSize;
use serde::de::{Deserialize, Deserializer, Error, Visitor};

use super::Expected::{self, Value};

pub(crate) const SPAN: Expected = Value(r#"a duration with a unit, such as "30s", "5m" or "4d""#);
pub(crate) const TOLERANCE: Expected = Value(r#"a duration with a unit, such as "30s" or "5m", or "off""#);
pub(crate) const SIZE: Expected = Value(r#"a number of bytes, or a size such as "512KiB" or "4MiB""#);

/// A duration with its unit. A bare number is refused, because its unit would be a guess.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Span(pub(crate) Duration);

/// A [`Span`], or `"off"`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tolerance(pub(crate) Duration);

/// Bytes, as a number or with a unit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Size(pub(crate) usize);

impl<'de> Deserialize<'de> for Span {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Quantity(duration)).map(Self)
    }
}

impl<'de> Deserialize<'de> for Tolerance {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let parse = |text: &str| if text == "off" { Some(Duration::MAX) } else { duration(text) };
        deserializer.deserialize_any(Quantity(parse)).map(Self)
    }
}

impl<'de> Deserialize<'de> for Size {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let parse = |text: &str| text.parse::<ByteSize>().ok()?.as_u64().try_into().ok();
        deserializer.deserialize_any(Quantity(parse)).map(Self)
    }
}

fn duration(text: &str) -> Option<Duration> {
    // humantime reads `M` as months, which would stretch a window meant in minutes.
    let has_unit = text.contains(char::is_alphabetic) && !text.contains('M');
    humantime::parse_duration(text).ok().filter(|_| has_unit)
}

struct Quantity<T>(fn(&str) -> Option<T>);

impl<T> Visitor<'_> for Quantity<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a quantity")
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<T, E> {
        self.0(text.trim()).ok_or_else(|| E::custom("not a quantity"))
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<T, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_u64<E: Error>(self, number: u64) -> Result<T, E> {
        self.visit_str(&number.to_string())
    }
}
