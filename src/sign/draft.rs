use std::time::SystemTime;

use bytes::Bytes;
use http::header::{CONTENT_LENGTH, CONTENT_TYPE};
use http::request::Parts;
use http::{HeaderValue, Request};

use super::{Unsignable, embed};
use crate::content::{self, Content, Fields, PublicUrl, adyen, gitea, mailgun, twilio};
use crate::crypto::SigningKey;
use crate::scheme::Key;
use crate::scheme::spec::{Quirk, Signed, Spec, TimestampSource};
use crate::scheme::template::{Field, Part, Template};

/// A request on its way to being signed.
pub(super) struct Draft<'a> {
    pub(super) spec: &'a Spec,
    /// Never empty. The first is the usual one.
    pub(super) keys: &'a [Key<SigningKey>],
    pub(super) id: String,
    pub(super) timestamp: String,
    pub(super) parts: Parts,
    pub(super) body: Bytes,
}

impl Draft<'_> {
    pub(super) fn sign(mut self, time: SystemTime) -> Result<Request<Bytes>, Unsignable> {
        if self.id.trim().is_empty() {
            return Err("the id is empty".into());
        }
        self.parts.headers.entry(CONTENT_TYPE).or_insert(HeaderValue::from_static("application/json"));
        self.set_timestamp(time)?;

        let key = &self.keys[0];
        match &self.spec.signed {
            Signed::Template(template) => self.sign_template(template)?,
            Signed::Nothing => self.set_headers(key, self.signature(key, &[]))?,
            Signed::Gitea => {
                self.set_headers(key, self.signature(key, &[&gitea::payload(&self.parts, &self.body)?]))?
            }
            Signed::Twilio => self.sign_twilio()?,
            Signed::Mailgun => {
                let signature = self.signature(key, &mailgun::content(self.timestamp.as_bytes(), self.id.as_bytes()));
                self.body =
                    embed::mailgun(&self.parts, &self.body, &self.timestamp, &self.id, str::from_utf8(&signature)?)?;
            }
            Signed::Adyen => {
                adyen::check_is_json(&self.parts)?;
                self.body = embed::adyen(&self.body, |content| self.signature(key, &[content]))?;
            }
        }

        if let Some(length) = self.parts.headers.get_mut(CONTENT_LENGTH) {
            *length = self.body.len().into();
        }
        Ok(Request::from_parts(self.parts, self.body))
    }

    fn set_timestamp(&mut self, time: SystemTime) -> Result<(), Unsignable> {
        let Some(rules) = &self.spec.timestamp else {
            return Ok(());
        };
        let text = rules.format.write(time).filter(|text| rules.fits(text.as_bytes()));
        self.timestamp = text.ok_or("the scheme cannot write this timestamp")?;
        if let TimestampSource::Json(path) = &rules.source {
            self.body = embed::timestamp(&self.body, path, &self.timestamp)?;
        }
        Ok(())
    }

    fn sign_template(&mut self, template: &Template) -> Result<(), Unsignable> {
        for quirk in &self.spec.quirks {
            for part in template.parts() {
                if let (Quirk::UsualHeaderValue(value), Part::Field(Field::Header(name))) = (quirk, part) {
                    self.parts.headers.entry(name).or_insert(HeaderValue::from_static(value));
                }
            }
        }
        let fields = Fields { id: self.id.as_bytes(), timestamp: self.timestamp.as_bytes() };
        fields.check_fences(template, &self.parts)?;
        content::check_body_fence(template, &self.body)?;
        let url = if template.signs_url() { Some(self.public_url()?.signed(self.spec, &self.parts)) } else { None };

        let key = &self.keys[0];
        let signature = {
            let mut content = Content::new();
            content::fill(&mut content, template, &self.parts, &fields, url.as_ref(), &self.body)?;
            self.signature(key, &content)
        };
        self.set_headers(key, signature)
    }

    fn sign_twilio(&mut self) -> Result<(), Unsignable> {
        if let Some(parameter) = twilio::missing_digest(&self.parts, &self.body)? {
            let joint = if self.parts.uri.query().is_some() { '&' } else { '?' };
            self.parts.uri = format!("{}{joint}{parameter}", self.parts.uri).parse()?;
        }
        let primitive = twilio::primitive(&self.parts)?;
        let key = self.keys.iter().find(|key| key.version.primitive == primitive).ok_or("no key fits the algorithm")?;
        let url = self.public_url()?.signed(self.spec, &self.parts);
        let mut decoded = Vec::new();
        let fields = twilio::fields(&self.parts, &self.body, &mut decoded)?;
        let signature = self.signature(key, &[&[url.as_bytes()], &*fields].concat());
        self.set_headers(key, signature)
    }

    fn public_url(&self) -> Result<PublicUrl, Unsignable> {
        let url = PublicUrl::from_uri(&self.parts.uri);
        Ok(url.ok_or("the scheme signs the URL, so the URI must be the whole public URL")?)
    }

    fn signature(&self, key: &Key<SigningKey>, content: &[&[u8]]) -> Vec<u8> {
        key.material.sign(content, self.spec.encoding)
    }

    fn set_headers(&mut self, key: &Key<SigningKey>, signature: Vec<u8>) -> Result<(), Unsignable> {
        let set = self.spec.usual_headers().ok_or("the scheme has no signature header")?;
        let headers = &mut self.parts.headers;
        if let Some(name) = set.id.as_ref().or(self.spec.unsigned_id_headers.first()) {
            headers.insert(name, self.id.parse().map_err(|_| "the id cannot be sent in a header")?);
        }
        if let Some(name) = &set.timestamp {
            headers.insert(name, self.timestamp.parse()?);
        }

        let mut list = Vec::new();
        if let Some(TimestampSource::Entry(label)) = self.spec.timestamp_source() {
            list.extend(label.bytes().chain(self.timestamp.bytes()).chain(self.spec.separator));
        }
        list.extend(key.version.prefix.bytes().chain(signature));
        let mut value = HeaderValue::try_from(list).map_err(|_| "the secret cannot be sent in a header")?;
        value.set_sensitive(true);
        headers.insert(set.signature(), value);
        Ok(())
    }
}
