//! HubSpot decodes some escapes in the URL before it signs it.

use crate::parse::Encoding;
use crate::scheme::Location;
use crate::scheme::definition::delivery::Success;
use crate::scheme::definition::{SchemeDefinition, TimestampFormat};
use crate::scheme::shorthand::{days, seconds, signs};

sender! {
    /// HubSpot's v3 signatures. Needs a [public URL](crate::VerifierBuilder::public_url).
    pub fn hubspot() = "hubspot";
}

#[rustfmt::skip]
const UNESCAPED: [(&str, &str); 12] = [
    ("%3A", ":"), ("%2F", "/"), ("%3F", "?"), ("%40", "@"), ("%21", "!"), ("%24", "$"),
    ("%27", "'"), ("%28", "("), ("%29", ")"), ("%2A", "*"), ("%2C", ","), ("%3B", ";"),
];

fn define() -> SchemeDefinition {
    let definition = signs("{method}{url}{body}{timestamp}", "x-hubspot-signature-v3")
        .encoding(Encoding::Base64)
        .timestamp(Location::header("x-hubspot-request-timestamp"))
        .timestamp_format(TimestampFormat::Millis)
        .retry_period(days(1))
        .patience(seconds(5))
        .success(Success::Any2xx)
        .issues_secret()
        .into_definition();
    SchemeDefinition { respell_url: Some(unescape), ..definition }
}

/// No replacement holds `%` or a hex digit, so this is the same as a single pass.
fn unescape(text: String) -> String {
    UNESCAPED.iter().fold(text, |text, (escape, character)| text.replace(escape, character))
}
