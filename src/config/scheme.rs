use std::fmt;

use serde::de::value::MapAccessDeserializer;
use serde::de::{Deserialize, Deserializer, Error, MapAccess, Visitor};

use crate::scheme::{CustomScheme, Scheme};

/// A built-in scheme's name, or a table that describes a [`CustomScheme`].
impl<'de> Deserialize<'de> for Scheme {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NameOrTable)
    }
}

struct NameOrTable;

impl<'de> Visitor<'de> for NameOrTable {
    type Value = Scheme;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a scheme's name, or a table that describes one")
    }

    fn visit_str<E: Error>(self, name: &str) -> Result<Scheme, E> {
        name.parse().map_err(E::custom)
    }

    fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<Scheme, A::Error> {
        CustomScheme::deserialize(MapAccessDeserializer::new(table))?.build().map_err(Error::custom)
    }
}
