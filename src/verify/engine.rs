//! Matches signatures against keys. Time is the caller's concern.

use http::request::Parts;

use crate::content::{self, Head, PublicUrl, adyen, gitea, mailgun, twilio};
use crate::crypto::VerifyingKey;
use crate::parse::json::{self, Json};
use crate::rejection::{Rejection, RejectionKind};
use crate::scheme::Key;
use crate::scheme::spec::{Quirk, Signed, Spec, TimestampSource};
use crate::scheme::template::Template;

#[derive(Clone, Copy)]
pub(crate) struct Engine<'a> {
    pub(crate) spec: &'a Spec,
    pub(crate) keys: &'a [Key<VerifyingKey>],
    pub(crate) url: Option<&'a PublicUrl>,
}

/// A signature that matched.
#[derive(Default)]
pub(crate) struct Match {
    pub(crate) secret_index: usize,
    /// The body that was signed, if it is not the one received.
    pub(crate) compact_body: Option<Vec<u8>>,
    /// The signed timestamp and id, for a scheme that has them in the body.
    pub(crate) timestamp: Option<Vec<u8>>,
    pub(crate) id: Option<Vec<u8>>,
}

impl<'a> Engine<'a> {
    pub(crate) fn authenticate(self, parts: &Parts, head: &Head<'_>, body: &[u8]) -> Result<Match, Rejection> {
        let found = match &self.spec.signed {
            Signed::Template(template) => self.template(template, parts, head, body)?,
            Signed::Nothing => self.find(&[], |_| head.values()),
            Signed::Gitea => self.find_in_head(&[&gitea::payload(parts, body)?], head),
            Signed::Twilio => self.twilio(parts, head, body)?,
            Signed::Mailgun => self.mailgun(parts, body)?,
            Signed::Adyen => self.adyen(parts, body)?,
        };
        found.ok_or_else(|| Rejection::new(RejectionKind::InvalidSignature, "no signature matches"))
    }

    fn template(
        self,
        template: &Template,
        parts: &Parts,
        head: &Head<'_>,
        body: &[u8],
    ) -> Result<Option<Match>, Rejection> {
        let url = self.url.map(|url| url.signed(self.spec, parts));
        let find = |body: &[u8]| -> Result<_, Rejection> {
            Ok(self.find_in_head(&content::fill(template, parts, &head.fields, url.as_ref(), body)?, head))
        };
        if let Some(found) = find(body)? {
            return Ok(Some(Match { timestamp: self.timestamp_in(body)?, ..found }));
        }
        if self.spec.has(Quirk::SignsCompactJson) {
            let compact = json::compact(body);
            if compact.len() < body.len() {
                return Ok(find(&compact)?.map(|found| Match { compact_body: Some(compact), ..found }));
            }
        }
        Ok(None)
    }

    /// Runs after verification, so a forger cannot make us parse.
    fn timestamp_in(self, body: &[u8]) -> Result<Option<Vec<u8>>, Rejection> {
        let Some(TimestampSource::Json(path)) = self.spec.timestamp_source() else {
            return Ok(None);
        };
        match Json::trusted(body).at(path)?.and_then(Json::scalar) {
            Some(text) => Ok(Some(text.into_owned().into())),
            None => Err(Rejection::new(RejectionKind::MalformedTimestamp, format!("the body has no usable `{path}`"))),
        }
    }

    fn twilio(self, parts: &Parts, head: &Head<'_>, body: &[u8]) -> Result<Option<Match>, Rejection> {
        let primitive = twilio::primitive(parts)?;
        let fields = twilio::fields(parts, body)?;
        let signatures = |key: &Key<_>| {
            let is_named = key.version.primitive == primitive;
            head.entries("").filter(move |_| is_named)
        };
        let urls = twilio::urls(self.url.ok_or_else(content::no_url)?);
        Ok(urls.iter().find_map(|url| self.find(&[url.signed(self.spec, parts).as_bytes(), &fields], signatures)))
    }

    fn mailgun(self, parts: &Parts, body: &[u8]) -> Result<Option<Match>, Rejection> {
        let envelope = mailgun::Envelope::read(parts, body)?;
        let found = self.find(&mailgun::content(&envelope.timestamp, &envelope.token), |_| envelope.signatures());
        Ok(found.map(|found| Match {
            timestamp: Some(envelope.timestamp.into_owned()),
            id: Some(envelope.token.into_owned()),
            ..found
        }))
    }

    /// Every item must match. The last secret that any of them needs is reported.
    fn adyen(self, parts: &Parts, body: &[u8]) -> Result<Option<Match>, Rejection> {
        adyen::check_is_json(parts, body)?;
        let mut secret_index = None;
        for item in adyen::items(body)? {
            let signature = item.signature.as_deref().map(str::as_bytes);
            let Some(found) = self.find(&[item.content.as_bytes()], |_| signature.into_iter()) else {
                return Ok(None);
            };
            secret_index = secret_index.max(Some(found.secret_index));
        }
        Ok(secret_index.map(|secret_index| Match { secret_index, ..Match::default() }))
    }

    fn find_in_head(self, content: &[&[u8]], head: &Head<'_>) -> Option<Match> {
        self.find(content, |key| head.entries(&key.version.prefix))
    }

    /// The first key under which one of its `signatures` signs `content`.
    fn find<'s, I>(self, content: &[&[u8]], signatures: impl Fn(&'a Key<VerifyingKey>) -> I) -> Option<Match>
    where
        I: Iterator<Item = &'s [u8]>,
    {
        let key = self.keys.iter().find(|key| key.material.verifies(content, signatures(key), self.spec.encoding))?;
        Some(Match { secret_index: key.secret_index, ..Match::default() })
    }
}
