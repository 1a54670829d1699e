//! Identities that are finer than they were. The literal keys were computed apart from this crate,
//! from `src/dedup/key_format.md`.

use axum::BoxError;
use bytes::Bytes;
use http::Request;
use std::time::Duration;
use tower_webhook::{Claim, ClaimOwner, Dedup, DedupKey, DedupStore, MemoryStore, Scheme};

use super::behaviour::{LONG, owner};
use crate::support::{Edit, Endpoint, Sender};

fn slack(app: &str) -> Request<Bytes> {
    Sender::new(Scheme::slack()).post(format!(r#"{{"event_id":"Ev1","team_id":"T1","api_app_id":"{app}"}}"#))
}

fn adyen(event: &str, status: &str) -> Request<Bytes> {
    let sender = Sender::new(Scheme::adyen());
    let request = sender.post(sender.event("x").replacing("AUTHORISATION", event).into_body());
    request.replacing(r#""hmacSignature""#, &format!(r#""disputeStatus":"{status}","hmacSignature""#))
}

fn endpoint(scheme: Scheme, store: impl DedupStore) -> Endpoint {
    Endpoint::new(Sender::new(scheme).layer().dedup(Dedup::new(store, "orders")).unwrap())
}

/// A user's store, with only the three required methods.
pub struct Plain<S>(pub S);

impl<S: DedupStore> DedupStore for Plain<S> {
    async fn claim(&self, key: DedupKey, owner: ClaimOwner, lease: Duration) -> Result<Claim, BoxError> {
        self.0.claim(key, owner, lease).await
    }

    async fn complete(&self, key: DedupKey, retention: Duration) -> Result<(), BoxError> {
        self.0.complete(key, retention).await
    }

    async fn release(&self, key: DedupKey, owner: ClaimOwner) -> Result<(), BoxError> {
        self.0.release(key, owner).await
    }
}

#[tokio::test]
async fn two_slack_apps_each_get_an_event_once() {
    let endpoint = endpoint(Scheme::slack(), MemoryStore::new());
    for (app, calls) in [("A1", 1), ("A2", 2), ("A1", 2), ("A2", 2)] {
        assert_eq!((endpoint.status(slack(app)).await, endpoint.calls()), (200, calls));
    }
}

#[tokio::test]
async fn a_dispute_is_handled_once_for_each_documented_status() {
    let endpoint = endpoint(Scheme::adyen(), MemoryStore::new());
    for (event, status, calls) in [
        ("CHARGEBACK", "made up", 1),
        ("CHARGEBACK", "another", 1),
        ("CHARGEBACK", "Undefended", 2),
        ("CHARGEBACK", "Lost", 3),
        ("CHARGEBACK", "Lost", 3),
        ("AUTHORISATION", "Won", 4),
        ("AUTHORISATION", "Lost", 4),
    ] {
        assert_eq!((endpoint.status(adyen(event, status)).await, endpoint.calls()), (200, calls), "{event} {status}");
    }
}

#[tokio::test]
async fn a_former_key_counts_as_done_and_is_never_written() {
    let key = |hex: &str| DedupKey::from_bytes(const_hex::decode_to_array(hex).unwrap());
    for (scheme, request, former, current) in [
        (
            Scheme::slack(),
            slack("A1"),
            "a2b992e302680fe944df30cc086fa3653c74e5531d1526aa8938135ac1937aa2",
            "1f912b3daa486b4f5026ec0d190252f06c68680fb738a097cb7dc044b524d07b",
        ),
        (
            Scheme::adyen(),
            adyen("CHARGEBACK", "Lost"),
            "535a48d7c38ad27eedbb3eff85c13bb77910da1ed385d81899afda7adcade42c",
            "9d32e47c8da6aa2cf2cf8c033bf8563d72ca881864174745155339405a79ad73",
        ),
    ] {
        for (is_stored, is_plain) in [(false, false), (false, true), (true, false), (true, true)] {
            let store = MemoryStore::new();
            if is_stored {
                store.complete(key(former), LONG).await.unwrap();
            }
            let endpoint = if is_plain {
                endpoint(scheme.clone(), Plain(store.clone()))
            } else {
                endpoint(scheme.clone(), store.clone())
            };
            assert_eq!((endpoint.status(request.clone()).await, endpoint.calls()), (200, usize::from(!is_stored)));
            let state = async |hex| store.claim(key(hex), owner(1), LONG).await.unwrap();
            let expected = if is_stored { (Claim::Done, Claim::New) } else { (Claim::New, Claim::Done) };
            assert_eq!((state(former).await, state(current).await), expected);
        }
    }
}
