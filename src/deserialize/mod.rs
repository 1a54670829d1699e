//! The pieces that deserialised settings are made of.

mod list;
mod table;
pub(crate) mod units;

pub(crate) use self::list::List;
pub(crate) use self::table::{Expected, Table};

pub(crate) const SWITCH: Expected = Expected::Value("true or false");
pub(crate) const COUNT: Expected = Expected::Value("a whole number");
pub(crate) const TEXT: Expected = Expected::Value("text in quotes");
pub(crate) const TEXTS: Expected = Expected::Value("text in quotes, or a list of texts");
