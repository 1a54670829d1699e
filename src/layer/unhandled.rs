//! Every way in which a request gets 2xx although no handler of the user's has run.
//!
//! A sender that gets 2xx never sends the event again, so each of these can lose one. Each therefore
//! carries its evidence, in a type that only the check for that evidence makes. Whatever is in doubt,
//! such as a store's answer that is garbled or about another key, is a 5xx instead. Nothing else in
//! the crate may build a 2xx, and a test looks for any that does.
//!
//! The user has one more way: a function given to `on_rejection` can turn a refusal into any status.
//! The refusal is still logged and counted as one.

use axum::body::Body;
use axum::response::Response;

use super::outcome::Ending;
use super::recorder::OutcomeRecorder;
use crate::dedup::DoneMark;
use crate::scheme::definition::handshake::Reply;

pub(super) enum Unhandled {
    /// The delivery is verified, and the store answered that its key, or the key that an earlier release
    /// gave it, is done. Only a handler's 2xx or its `Receipt` marks a key done.
    Duplicate(DoneMark),
    /// Handshakes are on, and the scheme recognised a request that holds no event.
    Handshake(Reply),
}

impl Unhandled {
    pub(super) fn respond(self, outcome: &mut OutcomeRecorder) -> Response {
        let (ending, response) = match self {
            Self::Duplicate(_) => (Ending::Duplicate, Response::default()),
            Self::Handshake(reply) => (Ending::Handshake, reply.into_response().map(Body::from)),
        };
        outcome.end(ending, Some(response.status()));
        response
    }
}
