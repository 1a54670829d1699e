//! The built-in schemes. Each sender is one row in `rows`, and an odd one has a file here too.
//! `docs/providers.md` says how to add one.

mod adyen;
mod discord;
mod dropbox;
mod gitea;
mod hookstack;
mod hubspot;
mod intercom;
mod mailgun;
mod meta;
mod sentry;
mod shopify;
mod slack;
mod twilio;
mod twitch;
mod woocommerce;
mod zoom;

#[cfg(test)]
mod docs_table;
mod rows;
mod words;

use std::str::FromStr;

use crate::error::{ConfigError, Problem};
use crate::quote::{self, letters};
use crate::scheme::Scheme;

impl Scheme {
    /// Every built-in scheme, once each.
    pub fn builtins() -> impl Iterator<Item = Self> {
        rows::schemes().map(|(_, scheme)| scheme())
    }
}

impl FromStr for Scheme {
    type Err = ConfigError;

    fn from_str(name: &str) -> Result<Self, ConfigError> {
        if let Some((_, scheme)) = rows::names().find(|(known, _)| letters(known).eq(letters(name))) {
            return Ok(scheme());
        }
        let mut known: Vec<_> = rows::names().map(|(known, _)| known).collect();
        known.sort_unstable();
        let is_slip = !quote::nearest(name, known.iter().copied()).is_empty();
        let name = if is_slip { quote::name(name) } else { quote::HIDDEN };
        Err(Problem::UnknownScheme { name: name.to_owned(), known: known.join(", ") }.into())
    }
}
