use std::fmt;

use sha2::{Digest, Sha256};

use crate::spec::Identity;
use crate::verify::VerifiedWebhook;

/// Keys are stored data: `docs/dedup.md` gives this derivation, and a test pins it.
const FORMAT: &str = "tower-webhook dedup v1";

/// Names one delivery in a [`DedupStore`](crate::DedupStore). It displays as 64 hex digits.
///
/// It is a SHA-256 digest of the namespace, tenant, scheme name and identity, so it survives
/// secret rotation and reveals none of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DedupKey([u8; 32]);

impl DedupKey {
    /// A key with these bytes, for testing a store.
    pub fn from_bytes(bytes: [u8; 32]) -> Self {
        Self(bytes)
    }

    /// The digest.
    pub fn as_bytes(&self) -> &[u8; 32] {
        &self.0
    }

    pub(super) fn derive(
        namespace: &str,
        hook: &VerifiedWebhook,
        identity: &Identity<'_>,
        query: Option<&str>,
    ) -> Self {
        let mut digest = Sha256::new();
        let mut add = |fields: &[&[u8]]| {
            for field in fields {
                digest.update((field.len() as u64).to_be_bytes());
                digest.update(field);
            }
        };
        add(&[FORMAT, namespace, hook.tenant().unwrap_or_default(), hook.scheme().name()].map(str::as_bytes));
        add_identity(&mut add, identity, hook, query);
        Self(digest.finalize().into())
    }
}

fn add_identity(add: &mut impl FnMut(&[&[u8]]), identity: &Identity<'_>, hook: &VerifiedWebhook, query: Option<&str>) {
    match identity {
        Identity::Signed(id) => add(&[b"signed", id]),
        Identity::Unconfirmed(id) => add(&[b"unconfirmed", id, &Sha256::digest(hook.body())]),
        Identity::Unsigned(id) => {
            // The content of a GET is its query.
            add(&[b"unsigned", id, &Sha256::digest(hook.body()), query.unwrap_or_default().as_bytes()]);
        }
        Identity::Batch(members) => {
            add(&[b"batch"]);
            members.iter().for_each(|member| add(&[member.as_bytes()]));
        }
        Identity::UnsignedBatch(members) => {
            add(&[b"unsigned batch", &Sha256::digest(hook.body())]);
            members.iter().for_each(|member| add(&[member.as_bytes()]));
        }
        Identity::Custom(identity) => add(&[b"custom", identity.as_bytes()]),
        Identity::Refined { former, by } => {
            add(&[b"refined"]);
            by.iter().for_each(|value| add(&[value.as_bytes()]));
            add_identity(add, former, hook, query);
        }
    }
}

impl fmt::Display for DedupKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&const_hex::encode(self.0))
    }
}
