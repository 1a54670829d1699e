use std::cell::Cell;
use std::fmt;

use serde::de::value::MapAccessDeserializer;
use serde::de::{Deserialize, Deserializer, Error, MapAccess, Visitor};

use crate::scheme::{CustomScheme, Scheme};

/// A built-in scheme's name, or a table that describes a [`CustomScheme`].
impl<'de> Deserialize<'de> for Scheme {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // serde's error for another type would quote the value.
        let is_name_or_table = Cell::new(false);
        deserializer.deserialize_any(NameOrTable(&is_name_or_table)).map_err(|error| {
            if is_name_or_table.get() { error } else { Error::custom(format_args!("`scheme`: expected {EXPECTED}")) }
        })
    }
}

const EXPECTED: &str = "a scheme's name, or a table that describes one";

struct NameOrTable<'a>(&'a Cell<bool>);

impl<'de> Visitor<'de> for NameOrTable<'_> {
    type Value = Scheme;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(EXPECTED)
    }

    fn visit_str<E: Error>(self, name: &str) -> Result<Scheme, E> {
        self.0.set(true);
        name.parse().map_err(E::custom)
    }

    fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<Scheme, A::Error> {
        self.0.set(true);
        CustomScheme::deserialize(MapAccessDeserializer::new(table))?.build().map_err(Error::custom)
    }
}
