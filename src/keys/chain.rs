//! Keys that come with the request, in a chain of certificates that must end at our root.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use super::{Key, SignatureKind};
use crate::keys::crypto::{Validity, VerifyingKey, pki};
use crate::parse::{Encoding, pem};

/// A sender uses one or two at a time.
const MAX_CHAINS: usize = 8;

#[derive(Clone, Copy)]
pub(crate) struct ChainRules {
    /// The sender's root, in PEM.
    pub(crate) root: &'static str,
    /// OIDs of the extensions that show the purpose of the leaf and of its issuer.
    pub(crate) markers: [&'static str; 2],
}

pub(crate) struct Trust {
    roots: Vec<Vec<u8>>,
    markers: [&'static str; 2],
    kind: SignatureKind,
    secret_index: usize,
    /// Only chains that passed, so a forger cannot fill it.
    checked: Mutex<VecDeque<Arc<Checked>>>,
}

pub(super) struct Checked {
    chain: [String; 2],
    validity: Validity,
    pub(super) key: Key<VerifyingKey>,
}

impl Trust {
    pub(crate) fn new(pem: &str, rules: ChainRules, kind: SignatureKind, secret_index: usize) -> Option<Self> {
        let (markers, checked) = (rules.markers, Mutex::default());
        let roots: Vec<_> =
            pem::blocks(pem).flatten().map(|der| der.to_vec()).filter(|der| pki::is_trust_root(der)).collect();
        (!roots.is_empty()).then_some(Self { roots, markers, kind, secret_index, checked })
    }

    /// `chain` is the leaf and its issuer, in base64. Their dates are checked each time.
    pub(super) fn leaf(&self, chain: [&str; 2], time: SystemTime) -> Option<Arc<Checked>> {
        let checked = || self.checked.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = checked().iter().find(|known| known.chain == chain) {
            return known.validity.contains(&time).then(|| Arc::clone(known));
        }
        let [leaf, issuer] = chain.map(|text| Encoding::Base64.decode(text.as_bytes()));
        let (leaf, issuer) = (leaf?, issuer?);
        let marked = [(&leaf[..], self.markers[0]), (&issuer[..], self.markers[1])];
        let validity = self.roots.iter().find_map(|root| pki::check_chain(root, marked, time))?;
        let key = Key::new(self.secret_index, &self.kind, &leaf).ok()?;

        let (new, mut checked) = (Arc::new(Checked { chain: chain.map(str::to_owned), validity, key }), checked());
        checked.truncate(MAX_CHAINS - 1);
        checked.push_front(Arc::clone(&new));
        Some(new)
    }
}
