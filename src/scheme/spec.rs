//! The description that the engine reads, for built-in and custom schemes alike.

use std::time::{Duration, SystemTime};

use http::HeaderName;

use super::TimestampFormat;
use super::delivery::Delivery;
use super::template::Template;
use crate::crypto::{Encoding, Primitive};
use crate::secret::KeyFormat;

/// What most senders' own libraries allow.
pub(crate) const DEFAULT_WINDOW: Duration = Duration::from_secs(300);

#[derive(PartialEq)]
pub(crate) struct Spec {
    /// Part of every dedup key, so it never changes.
    pub(crate) name: String,
    /// The first set whose signature header is present is read. Empty if the body holds the
    /// signature.
    pub(crate) header_sets: Vec<HeaderSet>,
    /// Which of `header_sets` most deliveries use.
    pub(crate) usual_set: usize,
    /// What stands between the entries of a signature header that is a list.
    pub(crate) separator: Option<u8>,
    /// The first is the usual one.
    pub(crate) versions: Vec<Version>,
    pub(crate) encoding: Encoding,
    /// Every format that a secret fits gives a key. Signing uses the first.
    pub(crate) key_formats: Vec<KeyFormat>,
    pub(crate) signed: Signed,
    pub(crate) timestamp: Option<Timestamp>,
    pub(crate) id: Id,
    /// Names of an id that the signature does not cover. The first one present is read.
    pub(crate) unsigned_id_headers: Vec<HeaderName>,
    pub(crate) delivery: Delivery,
    pub(crate) handshake: Option<Handshake>,
    pub(crate) quirks: Vec<Quirk>,
}

impl Spec {
    pub(crate) fn usual_headers(&self) -> Option<&HeaderSet> {
        self.header_sets.get(self.usual_set)
    }

    pub(crate) fn has(&self, quirk: Quirk) -> bool {
        self.quirks.contains(&quirk)
    }

    pub(crate) fn signs_url(&self) -> bool {
        match &self.signed {
            Signed::Template(template) => template.signs_url(),
            signed => *signed == Signed::Twilio,
        }
    }

    pub(crate) fn timestamp_source(&self) -> Option<&TimestampSource> {
        self.timestamp.as_ref().map(|timestamp| &timestamp.source)
    }

    pub(crate) fn has_timestamp_in_head(&self) -> bool {
        matches!(self.timestamp_source(), Some(TimestampSource::Header | TimestampSource::Entry(_)))
    }

    pub(crate) fn covers_body(&self) -> bool {
        !matches!(self.signed, Signed::Nothing | Signed::Mailgun | Signed::Adyen)
    }

    pub(crate) fn has_identity(&self) -> bool {
        self.id != Id::None || !self.unsigned_id_headers.is_empty()
    }
}

#[derive(PartialEq)]
pub(crate) struct HeaderSet {
    /// Never empty. The values under all of these names form one list.
    pub(crate) signatures: Vec<HeaderName>,
    pub(crate) timestamp: Option<HeaderName>,
    /// The signed id.
    pub(crate) id: Option<HeaderName>,
}

impl HeaderSet {
    pub(crate) fn signature(&self) -> &HeaderName {
        &self.signatures[0]
    }
}

/// One kind of signature, and the text that introduces it.
#[derive(Clone, PartialEq)]
pub(crate) struct Version {
    pub(crate) primitive: Primitive,
    pub(crate) prefix: String,
}

/// What the signature is computed over. Those that no template fits have a file in `content`.
#[derive(PartialEq)]
pub(crate) enum Signed {
    Template(Template),
    /// The header holds the secret itself.
    Nothing,
    Adyen,
    Gitea,
    Mailgun,
    Twilio,
}

#[derive(PartialEq)]
pub(crate) struct Timestamp {
    pub(crate) source: TimestampSource,
    pub(crate) format: TimestampFormat,
    pub(crate) window: Duration,
    /// The number of digits, where no delimiter keeps them apart from what stands next to them.
    pub(crate) width: Option<usize>,
}

impl Timestamp {
    #[inline]
    pub(crate) fn read(&self, text: &[u8]) -> Option<SystemTime> {
        self.format.parse(text).filter(|_| self.fits(text))
    }

    pub(crate) fn fits(&self, text: &[u8]) -> bool {
        self.width.is_none_or(|width| text.len() == width)
    }
}

#[derive(PartialEq)]
pub(crate) enum TimestampSource {
    /// The header set names it.
    Header,
    /// The entry of the signature header that starts with this.
    Entry(String),
    /// A path into the signed body.
    Json(String),
    /// Beside the signature, in the body.
    Embedded,
}

/// Where a delivery's id is, unless it is in an unsigned header.
#[derive(PartialEq)]
pub(crate) enum Id {
    None,
    /// A signed header, or a signed value beside the signature.
    Sent,
    /// A path into the body.
    Json(String),
    /// The same, for an id that the vendor does not promise is unique. Dedup adds the body's digest.
    UnconfirmedJson(String),
    /// `member` in each element of the array at `array`.
    Batch {
        array: &'static str,
        member: &'static str,
    },
    /// Slack's `event_id`, which two apps can share.
    SlackEvent,
    /// All the signed fields of every item.
    AdyenItems,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Handshake {
    DiscordEvents,
    DiscordInteractions,
    Dropbox,
    Intercom,
    Meta,
    Slack,
    Twitch,
    WooCommerce,
    Zoom,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Quirk {
    /// The sender signs compact JSON, and may send it with whitespace.
    SignsCompactJson,
    /// The sender decodes some escapes in the URL before signing it.
    UnescapesUrl,
    /// The sender probes the endpoint, and needs a 401 for a missing signature.
    Probes,
    /// The sender needs answers without a body.
    WantsNoBody,
    /// Retries are reported to keep the first signature, so the usual window refuses the late ones.
    RetriesKeepTime,
    /// Separate events can have the same body.
    RepeatsBodies,
    /// The sender's GET has a signature that covers nothing.
    SignsNothingOnGet,
    /// What a signer sends in a signed header that the caller left out.
    UsualHeaderValue(&'static str),
}
