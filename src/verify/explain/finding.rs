use std::fmt;

use crate::scheme::Scheme;

/// One reason why a request was refused, from [`Verifier::explain`](crate::Verifier::explain).
///
/// It never holds a secret, a computed signature or any of the body. `Display` gives the cause,
/// then the fix.
#[derive(Clone, Debug)]
pub struct Finding {
    kind: FindingKind,
    is_proved: bool,
    cause: String,
    fix: String,
}

impl Finding {
    /// What was found.
    pub fn kind(&self) -> &FindingKind {
        &self.kind
    }

    /// Whether the signature matched once this was allowed for. If not, it is only suspected.
    pub fn is_proved(&self) -> bool {
        self.is_proved
    }

    /// One sentence on the cause. The wording may change.
    pub fn cause(&self) -> &str {
        &self.cause
    }

    /// One sentence on the fix. The wording may change.
    pub fn fix(&self) -> &str {
        &self.fix
    }

    pub(super) fn proved(kind: FindingKind, cause: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { kind, is_proved: true, cause: cause.into(), fix: fix.into() }
    }

    pub(super) fn suspected(kind: FindingKind, cause: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { is_proved: false, ..Self::proved(kind, cause, fix) }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.cause, self.fix)
    }
}

/// The kinds of [`Finding`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FindingKind {
    /// Whitespace in the JSON body was added, removed or changed on the way.
    JsonWhitespace,
    /// The body gained or lost a final newline.
    FinalNewline,
    /// The body's line ends were converted between LF and CRLF.
    LineEnds,
    /// The body gained or lost a byte-order mark.
    ByteOrderMark,
    /// The body is compressed, and may have been signed before that.
    ContentEncoding,
    /// The body is empty, perhaps because something read it first.
    EmptyBody,
    /// The secret is right, but the sender derives the key from it in another way.
    #[non_exhaustive]
    KeyDerivation {
        /// The built-in scheme that verifies this request, if there is one.
        scheme: Option<Scheme>,
    },
    /// The request is signed in another scheme.
    #[non_exhaustive]
    OtherScheme {
        /// That scheme.
        scheme: Scheme,
    },
    /// The signature is genuine, but its time is outside the window.
    #[non_exhaustive]
    ClockSkew {
        /// How far the timestamp is ahead of the verifier's clock. Negative if it is behind.
        seconds: i64,
    },
    /// The signature is genuine, but its timestamp is in another unit.
    TimestampUnit,
    /// The signed URL differs from the public URL in scheme, port or trailing slash.
    #[non_exhaustive]
    PublicUrl {
        /// The URL that was signed, without its query.
        url: String,
    },
    /// The request lacks what the scheme reads, and fits no other scheme.
    Malformed,
    /// Nothing else explains it.
    WrongSecret,
    /// The delivery is for another audience or service account.
    WrongAudience,
    /// The delivery is from the sandbox and the verifier is for production, or the reverse.
    WrongEnvironment,
    /// The key has not been fetched.
    KeyUnavailable,
    /// Characters in the JSON body were escaped or unescaped on the way, as `<` is by `\u003c`.
    JsonEscapes,
}

impl FindingKind {
    /// A stable name for logs, such as `clock_skew`.
    pub fn code(&self) -> &'static str {
        match self {
            Self::JsonWhitespace => "json_whitespace",
            Self::JsonEscapes => "json_escapes",
            Self::FinalNewline => "final_newline",
            Self::LineEnds => "line_ends",
            Self::ByteOrderMark => "byte_order_mark",
            Self::ContentEncoding => "content_encoding",
            Self::EmptyBody => "empty_body",
            Self::KeyDerivation { .. } => "key_derivation",
            Self::OtherScheme { .. } => "other_scheme",
            Self::ClockSkew { .. } => "clock_skew",
            Self::TimestampUnit => "timestamp_unit",
            Self::PublicUrl { .. } => "public_url",
            Self::Malformed => "malformed",
            Self::WrongSecret => "wrong_secret",
            Self::WrongAudience => "wrong_audience",
            Self::WrongEnvironment => "wrong_environment",
            Self::KeyUnavailable => "key_unavailable",
        }
    }
}
