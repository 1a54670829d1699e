//! Whether the request is in another built-in scheme.

use std::cmp::Reverse;

use http::Method;

use super::{Case, Finding, FindingKind};
use crate::content::Head;
use crate::rejection::RejectionKind;
use crate::scheme::Scheme;
use crate::scheme::spec::Spec;
use crate::secret::Role;
use crate::verify::Engine;

pub(super) fn guess(case: &Case<'_>) -> Option<Finding> {
    if let Some(scheme) = that_verifies(case) {
        let cause = format!("The request is genuine under the `{scheme}` scheme, with this secret.");
        let fix = format!("Use the `{scheme}` scheme.");
        return Some(Finding::proved(FindingKind::OtherScheme { scheme }, cause, fix));
    }
    if has_the_form_of(case, case.verifier.scheme().spec()) {
        return None;
    }
    let scheme = lookalikes(case).next()?;
    let cause = format!("The request has the form of `{scheme}`, not of `{}`.", case.verifier.scheme());
    let fix = format!("Use the `{scheme}` scheme with that sender's secret, or point the sender at its own route.");
    Some(Finding::suspected(FindingKind::OtherScheme { scheme }, cause, fix))
}

pub(super) fn that_verifies(case: &Case<'_>) -> Option<Scheme> {
    let own = case.verifier.engine();
    lookalikes(case).take(case.tries()).find(|scheme| {
        let spec = scheme.spec();
        // Anyone can key an HMAC with a public key, and so could talk an operator into that scheme.
        let secrets =
            case.verifier.secrets().iter().filter(|secret| own.spec.is_shared(secret) || !spec.is_shared(secret));
        let keys: Vec<_> = secrets.filter_map(|secret| spec.keys(secret, 0, Role::PublicKey).ok()).flatten().collect();
        case.prove(Engine { spec, keys: &keys, url: own.url.filter(|_| spec.signs_url()) }, case.body).is_ok()
    })
}

/// The other schemes whose form the request has, the closest first.
fn lookalikes(case: &Case<'_>) -> impl Iterator<Item = Scheme> {
    let others = Scheme::builtins().filter(|scheme| scheme != case.verifier.scheme());
    let mut schemes: Vec<_> = others.filter(|scheme| has_the_form_of(case, scheme.spec())).collect();
    let is_present = |name| case.parts.headers.contains_key(name);
    schemes.sort_by_key(|scheme| {
        let spec = scheme.spec();
        let has_usual_headers = spec.usual_headers().is_some_and(|set| is_present(set.signature().clone()));
        let has_id = spec.unsigned_id_headers.iter().cloned().any(is_present);
        // Of schemes that share their headers, the plainest and then the most general comes first.
        (!has_usual_headers, !spec.covers_body(), !has_id, spec.key_formats.len(), Reverse(spec.versions.len()))
    });
    schemes.into_iter()
}

/// Whether the request has a signature where `spec` looks for one.
fn has_the_form_of(case: &Case<'_>, spec: &Spec) -> bool {
    let Ok(head) = Head::read(spec, case.parts) else {
        return false;
    };
    if spec.header_sets.is_empty() {
        let verdict = Engine { spec, keys: &[], url: None }.authenticate(case.parts, &head, case.body);
        let is_readable = verdict.is_err_and(|rejection| rejection.kind() == RejectionKind::InvalidSignature);
        return is_readable && case.parts.method == Method::POST;
    }
    spec.versions.iter().any(|version| head.entries(&version.prefix).next().is_some())
}
