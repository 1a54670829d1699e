//! The formats that a description can select. A sender with one of its own keeps it in `senders`.

mod boundary;
mod compacted;
mod credential;
mod echo;
mod in_query;
mod jwt;
mod template;
mod template_parts;

pub(crate) use self::boundary::{hides_json, is_name};
pub(crate) use self::compacted::verify_or_compacted;
pub(crate) use self::credential::Credential;
pub(crate) use self::echo::{ChallengeIn, Echo, ReplyIn};
pub(crate) use self::in_query::InQuery;
pub(crate) use self::jwt::{ClaimNames, Jwt, claims_in};
pub(crate) use self::template::Template;
pub(crate) use self::template_parts::Field;
