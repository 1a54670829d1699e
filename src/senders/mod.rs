//! The built-in schemes. Each sender is one row in `rows`, and an odd one has a file here too.
//! `docs/providers.md` says how to add one.

mod adyen;
mod apple_app_store;
mod aws_sns;
mod braintree;
mod cloudinary;
mod contentful;
mod discord;
mod dropbox;
mod easypost;
mod gitea;
mod github;
mod google_pubsub;
mod hookstack;
mod hubspot;
mod intercom;
mod mailgun;
mod mercado_pago;
mod meta;
mod paypal;
mod persona;
mod plaid;
mod qstash;
mod sentry;
mod shopify;
mod slack;
mod stripe;
mod sumsub;
mod twilio;
mod twitch;
mod vonage;
mod wise;
mod woocommerce;
mod x;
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
        let nearest = quote::nearest(name, rows::names().map(|(known, _)| known));
        let name = if nearest.is_empty() { quote::short_word(name) } else { quote::name(name) };
        Err(Problem::UnknownScheme { name: name.to_owned(), nearest }.into())
    }
}
