use std::time::SystemTime;

use bytes::Bytes;

use crate::keys::NamedKey;

/// What the signed content says, beyond the usual headers. It counts only with a match.
#[derive(Default)]
pub(crate) struct SignedFacts {
    pub(crate) timestamp: Option<Vec<u8>>,
    pub(crate) id: Option<Vec<u8>>,
    /// The body that was signed, where that is not the one received.
    pub(crate) body: Option<Bytes>,
    /// The event, where verifying had to unwrap it.
    pub(crate) payload: Option<Bytes>,
    pub(crate) not_before: Option<SystemTime>,
    pub(crate) expires: Option<SystemTime>,
    /// Any of them may be ours.
    pub(crate) audiences: Vec<String>,
    pub(crate) service_account: Option<String>,
    pub(crate) is_sandbox: Option<bool>,
    pub(crate) key: Option<NamedKey>,
}
