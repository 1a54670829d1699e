//! Adyen signs eight fields of each item, joined by colons, and sends the signature in the item.

use std::borrow::Cow;

use http::request::Parts;

use super::refuse_body_on_get;
use crate::parse::header::MediaType;
use crate::parse::json::{Json, malformed};
use crate::rejection::{Rejection, RejectionKind};

pub(crate) const ITEMS: &str = "notificationItems";
pub(crate) const ITEM: &str = "NotificationRequestItem";

pub(crate) struct Item<'a> {
    pub(crate) content: String,
    pub(crate) signature: Option<Cow<'a, str>>,
}

/// Refuses a request whose body a handler could read as anything but JSON.
pub(crate) fn check_is_json(parts: &Parts, body: &[u8]) -> Result<(), Rejection> {
    refuse_body_on_get(parts, body)?;
    if MediaType::of(&parts.headers)? != MediaType::Json {
        return Err(malformed("the Content-Type must be application/json"));
    }
    Ok(())
}

/// At least one item.
pub(crate) fn items(body: &[u8]) -> Result<Vec<Item<'_>>, Rejection> {
    let elements = Json::untrusted(body)?.at(ITEMS)?.and_then(Json::elements);
    let items: Vec<_> = elements.into_iter().flatten().map(item).collect::<Result<_, _>>()?;
    if items.is_empty() { Err(malformed("the body has no `notificationItems`")) } else { Ok(items) }
}

fn item(element: Json<'_>) -> Result<Item<'_>, Rejection> {
    let item = element.at(ITEM)?.ok_or_else(|| malformed("an item has no `NotificationRequestItem`"))?;
    let [psp, original, account, reference, amount, event, success, additional] = item.members([
        "pspReference",
        "originalReference",
        "merchantAccountCode",
        "merchantReference",
        "amount",
        "eventCode",
        "success",
        "additionalData",
    ])?;
    let [value, currency] = amount.map_or(Ok([None, None]), |amount| amount.members(["value", "currency"]))?;
    let signature = additional.map_or(Ok(None), |data| data.at("hmacSignature"))?.and_then(Json::string);

    let fields = [
        without_colon(psp)?,
        without_colon(original)?,
        without_colon(account)?,
        // With no colon in the other seven, one here cannot move a boundary.
        typed(reference, Json::string)?,
        typed(value, Json::integer)?,
        without_colon(currency)?,
        without_colon(event)?,
        without_colon(success)?,
    ];
    Ok(Item { content: fields.join(":"), signature })
}

/// The type is checked because `"1"` and `1` are signed alike but are not read alike.
fn typed<'a>(value: Option<Json<'a>>, read: fn(Json<'a>) -> Option<Cow<'a, str>>) -> Result<Cow<'a, str>, Rejection> {
    value.map_or(Some("".into()), read).ok_or_else(|| malformed("a signed field of an item has the wrong type"))
}

fn without_colon(value: Option<Json<'_>>) -> Result<Cow<'_, str>, Rejection> {
    let text = typed(value, Json::string)?;
    if text.contains(':') {
        return Err(Rejection::new(RejectionKind::AmbiguousRequest, "a signed field of an item holds a colon"));
    }
    Ok(text)
}
