//! Signed content that is fields and literal text in a row, such as `{id}.{timestamp}.{body}`.

use http::HeaderName;
use http::request::Parts;
use smallvec::SmallVec;

use super::boundary::{self, Boundary};
use super::template_parts::{Field, Part, split};
use crate::error::{Rejection, RejectionKind};
use crate::parse::{header, json};
use crate::scheme::definition::{
    Coverage, Format, OnGet, ReceivedRequest, SignatureCheck, SignatureHeaders, SignedUrl, TimestampFormat, Unsignable,
    UnsignedRequest, UrlUse,
};

/// The signed content in pieces, so that the body is not copied.
type Content<'a> = SmallVec<[&'a [u8]; 6]>;

pub(crate) struct Template {
    parts: Vec<Part>,
    boundaries: Vec<(Field, Boundary)>,
    signs_url: bool,
    pub(crate) timestamp_width: Option<usize>,
}

impl Template {
    /// `format` is that of the scheme's timestamp.
    pub(crate) fn parse(text: &str, format: TimestampFormat) -> Result<Self, String> {
        let parts = split(text)?;
        let body = parts.iter().position(|part| *part == Part::Field(Field::Body)).unwrap_or(parts.len());
        let (mut boundaries, mut timestamp_width) = (Vec::new(), None);
        for (index, part) in parts.iter().enumerate() {
            let Part::Field(field) = part else { continue };
            if parts[..index].contains(part) {
                return Err(format!("the template has `{field}` twice; keep one"));
            }
            let boundary = match field {
                Field::Body => None,
                Field::Timestamp => {
                    timestamp_width = boundary::timestamp_width(&parts, index, body, format)?;
                    None
                }
                _ if index < body => boundary::before(field, &parts[index + 1..], format)?,
                _ => Some(boundary::after(field, &parts[index - 1])?),
            };
            boundaries.extend(boundary.map(|boundary| (field.clone(), boundary)));
        }
        Ok(Self { signs_url: parts.contains(&Part::Field(Field::Url)), parts, boundaries, timestamp_width })
    }

    pub(crate) fn fields(&self) -> impl Iterator<Item = &Field> {
        self.parts.iter().filter_map(|part| if let Part::Field(field) = part { Some(field) } else { None })
    }

    pub(crate) fn signs(&self, wanted: &Field) -> bool {
        self.fields().any(|field| field == wanted)
    }

    /// `url` is empty unless the template signs it.
    #[inline(always)]
    fn fill<'a>(
        &'a self,
        content: &mut Content<'a>,
        parts: &'a Parts,
        headers: &SignatureHeaders<'a>,
        url: &'a [u8],
        body: &'a [u8],
    ) -> Result<(), Rejection> {
        for part in &self.parts {
            content.push(match part {
                Part::Literal(text) => text.as_bytes(),
                Part::Field(Field::Body) => body,
                Part::Field(Field::Id) => headers.signed_id,
                Part::Field(Field::Timestamp) => headers.timestamp,
                Part::Field(Field::Method) => parts.method.as_str().as_bytes(),
                Part::Field(Field::Url) => url,
                Part::Field(Field::Header(name)) => header::required(&parts.headers, name)?,
            });
        }
        Ok(())
    }

    fn verify_with_url(&self, request: &ReceivedRequest<'_>) -> Result<SignatureCheck, Rejection> {
        for url in request.public_url()?.spellings(request.definition, request.parts) {
            self.check_url_boundary(&url, request.body, json::is_container)?;
            let mut content = Content::new();
            self.fill(&mut content, request.parts, request.headers, url.as_bytes(), request.body)?;
            if let found @ Some(_) = request.find(&content) {
                // The end of a URL can open like JSON, as `[]=1` does, but cannot make a longer valid
                // body. Finding out means parsing, so it waits for the match.
                return self.check_url_boundary(&url, request.body, json::is_valid).map(|()| found.into());
            }
        }
        Ok(None.into())
    }

    fn check_url_boundary(&self, url: &SignedUrl, body: &[u8], is_json: fn(&[u8]) -> bool) -> Result<(), Rejection> {
        let holds = match self.boundaries.iter().find(|(field, _)| *field == Field::Url) {
            Some((_, Boundary::JsonBody)) if !body.is_empty() && !is_json(body) => false,
            Some((_, Boundary::OneOrigin)) => !url.repeats_its_origin(),
            Some((_, boundary)) => boundary.holds(url.chosen_by_sender()),
            None => true,
        };
        if holds { Ok(()) } else { Err(crosses_boundary(&Field::Url)) }
    }
}

impl Format for Template {
    fn coverage(&self) -> Coverage {
        let (url, on_get) =
            if self.signs_url { (UrlUse::Whole, OnGet::Query) } else { (UrlUse::Unsigned, OnGet::NoQuery) };
        Coverage { whole_body: self.signs(&Field::Body), url, on_get }
    }

    #[cfg(test)]
    fn summary(&self) -> String {
        let parts = self.parts.iter().map(|part| match part {
            Part::Literal(text) => text.replace('|', "\\|"),
            Part::Field(field) => field.to_string(),
        });
        format!("`{}`", parts.collect::<String>())
    }

    fn signs_header(&self, _: &Parts, name: &HeaderName) -> bool {
        self.fields().any(|field| matches!(field, Field::Header(signed) if signed == name))
    }

    fn check_headers(&self, parts: &Parts, headers: &SignatureHeaders<'_>) -> Result<(), Rejection> {
        for (field, boundary) in &self.boundaries {
            let value = match field {
                Field::Id => headers.signed_id,
                Field::Method => parts.method.as_str().as_bytes(),
                Field::Header(name) => header::required(&parts.headers, name)?,
                // The URL's boundary involves the body; the other two have none.
                Field::Url | Field::Body | Field::Timestamp => continue,
            };
            if !boundary.holds(value) {
                return Err(crosses_boundary(field));
            }
        }
        Ok(())
    }

    fn verify(&self, request: &ReceivedRequest<'_>) -> Result<SignatureCheck, Rejection> {
        if self.signs_url {
            return self.verify_with_url(request);
        }
        if let [Part::Field(Field::Body)] = self.parts[..] {
            return Ok(request.find(&[request.body]).into());
        }
        let mut content = Content::new();
        self.fill(&mut content, request.parts, request.headers, &[], request.body)?;
        Ok(request.find(&content).into())
    }

    fn sign(&self, unsigned: &mut UnsignedRequest<'_>) -> Result<(), Unsignable> {
        let mut url = String::new();
        if self.signs_url {
            let signed = unsigned.public_url()?.signed(unsigned.definition, &unsigned.parts);
            self.check_url_boundary(&signed, &unsigned.body, |body| json::is_container(body) && json::is_valid(body))?;
            url = signed.text;
        }
        let signature = {
            let (mut headers, mut content) = (SignatureHeaders::empty(&unsigned.definition.headers), Content::new());
            (headers.signed_id, headers.timestamp) = (unsigned.id.as_bytes(), unsigned.timestamp.as_bytes());
            self.check_headers(&unsigned.parts, &headers)?;
            self.fill(&mut content, &unsigned.parts, &headers, url.as_bytes(), &unsigned.body)?;
            unsigned.signature(&content)
        };
        unsigned.set_headers(signature)
    }
}

#[cold]
fn crosses_boundary(field: &Field) -> Rejection {
    let detail = format!("the signed {field} could be confused with its neighbour in the signed content");
    Rejection::new(RejectionKind::AmbiguousRequest, detail)
}
