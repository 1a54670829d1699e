//! Logs why a request was refused, within bounds that a sender cannot raise.

use std::time::Duration;

use bytes::Bytes;
use http::request::Parts;

use super::log::OneLine;
use crate::throttle::Throttle;
use crate::verify::Verifier;

/// Each guess hashes the body again.
pub(super) const MAX_BODY: usize = 64 << 10;
/// How long a refusal that is already certain waits for its body.
pub(super) const MAX_WAIT: Duration = Duration::from_secs(1);
const INTERVAL: Duration = Duration::from_secs(1);

pub(super) struct Explainer(Throttle);

impl Explainer {
    /// Whether to explain this request. A yes uses up the interval's turn.
    pub(super) fn takes(&self, body_len: u64) -> bool {
        body_len <= MAX_BODY as u64 && self.0.allows()
    }
}

impl Default for Explainer {
    fn default() -> Self {
        Self(Throttle::new(INTERVAL))
    }
}

pub(super) fn log(verifier: &Verifier, tenant: Option<&str>, parts: &Parts, body: &Bytes) {
    let scheme = verifier.scheme().name();
    for finding in verifier.explain(parts, body) {
        tracing::warn!(
            scheme,
            tenant,
            finding = finding.kind().code(),
            proved = finding.is_proved(),
            "{}",
            OneLine(&finding.to_string())
        );
    }
}

#[cfg(test)]
mod tests {
    use std::convert::Infallible;

    use axum::body::Body;
    use futures_util::FutureExt;
    use tower::{Layer, ServiceExt, service_fn};

    use crate::keys::crypto::count_macs;
    use crate::{Scheme, Signer, Verifier, WebhookLayer};

    fn macs_for(signing_secret: &str, explains: bool) -> usize {
        let layer = WebhookLayer::new(Verifier::new(Scheme::github(), "right").unwrap()).explain(explains);
        let service = layer.layer(service_fn(async |_| Ok::<_, Infallible>(())));
        let request = Signer::new(Scheme::github(), signing_secret).unwrap().sign(http::Request::new("{}")).unwrap();
        count_macs(|| drop(service.oneshot(request.map(Body::from)).now_or_never().unwrap()))
    }

    #[test]
    fn only_a_refusal_with_the_switch_on_costs_more_than_one_mac() {
        assert_eq!([macs_for("right", false), macs_for("right", true), macs_for("wrong", false)], [1; 3]);
        assert!(macs_for("wrong", true) > 1);
    }
}
