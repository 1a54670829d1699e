//! The formats that a description can select. A sender with one of its own keeps it in `senders`.

mod credential;
mod echo;
mod fence;
mod template;

pub(crate) use self::credential::Credential;
pub(crate) use self::echo::{ChallengeIn, Echo, ReplyIn};
pub(crate) use self::template::{Field, Template};
