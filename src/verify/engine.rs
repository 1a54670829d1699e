//! Matches signatures against keys. Time is the caller's concern.

use http::request::Parts;

use crate::content::{self, Content, Head, PublicUrl, adyen, gitea, mailgun, twilio};
use crate::crypto::{Candidates, VerifyingKey};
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

/// A signature that matched. It is passed around on every request, so the rare part is boxed.
pub(crate) struct Match {
    pub(crate) secret_index: usize,
    pub(crate) from_body: Option<Box<FromBody>>,
}

/// What a few schemes learn from the body while verifying it.
pub(crate) enum FromBody {
    /// The body that was signed, which is not the one received.
    Compact(Vec<u8>),
    Timestamp(Vec<u8>),
    TimestampAndId(Vec<u8>, Vec<u8>),
}

impl Match {
    /// The signed timestamp, for a scheme that has it in the body.
    pub(crate) fn timestamp(&self) -> Option<&[u8]> {
        match self.from_body.as_deref()? {
            FromBody::Timestamp(timestamp) | FromBody::TimestampAndId(timestamp, _) => Some(timestamp),
            FromBody::Compact(_) => None,
        }
    }

    fn with(self, from_body: FromBody) -> Self {
        Self { from_body: Some(Box::new(from_body)), ..self }
    }
}

impl<'a> Engine<'a> {
    #[inline]
    pub(crate) fn authenticate(self, parts: &Parts, head: &Head<'_>, body: &[u8]) -> Result<Match, Rejection> {
        content::check_method(self.spec, parts, body)?;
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

    #[inline]
    fn template(
        self,
        template: &Template,
        parts: &Parts,
        head: &Head<'_>,
        body: &[u8],
    ) -> Result<Option<Match>, Rejection> {
        let find_under = |url, body: &[u8]| -> Result<_, Rejection> {
            let mut content = Content::new();
            content::fill(&mut content, template, parts, &head.fields, Option::as_ref(&url), body)?;
            Ok(self.find_in_head(&content, head))
        };
        let find = |body: &[u8]| -> Result<_, Rejection> {
            let Some(url) = self.url else { return find_under(None, body) };
            for url in url.spellings(self.spec, parts) {
                if let Some(found) = find_under(Some(url), body)? {
                    return content::check_body_fence(template, body).map(|()| Some(found));
                }
            }
            Ok(None)
        };
        match (find(body)?, self.spec.timestamp_source()) {
            // The body is parsed only now, so a forger cannot make us do it.
            (Some(found), Some(TimestampSource::Json(path))) => Ok(Some(found.with(timestamp_in(body, path)?))),
            (None, _) if self.spec.has(Quirk::SignsCompactJson) => {
                let compact = json::compact(body);
                let found = if compact.len() < body.len() { find(&compact)? } else { None };
                Ok(found.map(|found| found.with(FromBody::Compact(compact))))
            }
            (found, _) => Ok(found),
        }
    }

    fn twilio(self, parts: &Parts, head: &Head<'_>, body: &[u8]) -> Result<Option<Match>, Rejection> {
        let primitive = twilio::primitive(parts)?;
        let mut decoded = Vec::new();
        let fields = twilio::fields(parts, body, &mut decoded)?;
        let signatures = |key: &Key<_>| {
            let is_named = key.version.primitive == primitive;
            head.entries("").filter(move |_| is_named)
        };
        let urls = twilio::urls(self.url.ok_or_else(content::no_url)?, self.spec, parts);
        Ok(urls.iter().find_map(|url| self.find(&[&[url.as_bytes()], &*fields].concat(), signatures)))
    }

    fn mailgun(self, parts: &Parts, body: &[u8]) -> Result<Option<Match>, Rejection> {
        let envelope = mailgun::Envelope::read(parts, body)?;
        let found = self.find(&mailgun::content(&envelope.timestamp, &envelope.token), |_| envelope.signatures());
        Ok(found.map(|found| found.with(FromBody::TimestampAndId(envelope.timestamp.into(), envelope.token.into()))))
    }

    /// Every item must match. The last secret that any of them needs is reported.
    fn adyen(self, parts: &Parts, body: &[u8]) -> Result<Option<Match>, Rejection> {
        adyen::check_is_json(parts)?;
        let mut secret_index = None;
        for item in adyen::items(body)? {
            let item = item?;
            let signature = item.signature.as_deref().map(str::as_bytes);
            let Some(found) = self.find(&[item.content.as_bytes()], |_| signature.into_iter()) else {
                return Ok(None);
            };
            secret_index = secret_index.max(Some(found.secret_index));
        }
        Ok(secret_index.map(|secret_index| Match { secret_index, from_body: None }))
    }

    fn find_in_head(self, content: &[&[u8]], head: &Head<'_>) -> Option<Match> {
        self.find(content, |key| head.entries(&key.version.prefix))
    }

    /// The first key under which one of its `signatures` signs `content`.
    fn find<'s, I>(self, content: &[&[u8]], signatures: impl Fn(&'a Key<VerifyingKey>) -> I) -> Option<Match>
    where
        I: Iterator<Item = &'s [u8]>,
    {
        let encoding = self.spec.encoding;
        for key in self.keys {
            if key.material.verifies(content, Candidates { texts: signatures(key), encoding }) {
                return Some(Match { secret_index: key.secret_index, from_body: None });
            }
        }
        None
    }
}

fn timestamp_in(body: &[u8], path: &str) -> Result<FromBody, Rejection> {
    match Json::trusted(body).at(path)?.and_then(Json::scalar) {
        Some(text) => Ok(FromBody::Timestamp(text.into_owned().into())),
        None => Err(Rejection::new(RejectionKind::MalformedTimestamp, format!("the body has no usable `{path}`"))),
    }
}
