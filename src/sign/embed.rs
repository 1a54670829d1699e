//! Writes signatures and timestamps into bodies.

use bytes::Bytes;
use http::request::Parts;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::Unsignable;
use crate::content::adyen::{self, ITEM, ITEMS};
use crate::content::mailgun::Envelope;
use crate::parse::header::MediaType;

const NOT_AN_OBJECT: &str = "the scheme writes into the body, which must be a JSON object";

pub(super) fn timestamp(body: &[u8], path: &str, text: &str) -> Result<Bytes, Unsignable> {
    let value = text.parse::<u64>().map_or_else(|_| text.into(), Value::from);
    edit(body, |root| set(root, path, value))
}

pub(super) fn mailgun(
    parts: &Parts,
    body: &[u8],
    timestamp: &str,
    token: &str,
    signature: &str,
) -> Result<Bytes, Unsignable> {
    let media_type = MediaType::of(&parts.headers)?;
    let body = if media_type == MediaType::Multipart {
        let delimiter = body.trim_ascii_start().split(|&byte| byte == b'\r').next().unwrap_or_default();
        let delimiter = String::from_utf8_lossy(delimiter);
        let fields = [("timestamp", timestamp), ("token", token), ("signature", signature)].map(|(name, value)| {
            format!("{delimiter}\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n{value}\r\n")
        });
        [fields.concat().as_bytes(), body.trim_ascii_start()].concat().into()
    } else if media_type == MediaType::Form {
        let token = utf8_percent_encode(token, NON_ALPHANUMERIC);
        let joint = if body.is_empty() { "" } else { "&" };
        let fields = format!("{joint}timestamp={timestamp}&token={token}&signature={signature}");
        [body, fields.as_bytes()].concat().into()
    } else {
        let envelope = json!({ "timestamp": timestamp, "token": token, "signature": signature });
        edit(body, |root| set(root, "signature", envelope))?
    };
    Envelope::read(parts, &body)?;
    Ok(body)
}

pub(super) fn adyen(body: &[u8], sign: impl Fn(&[u8]) -> Vec<u8>) -> Result<Bytes, Unsignable> {
    let items: Vec<_> = adyen::items(body)?.collect::<Result<_, _>>()?;
    edit(body, |root| {
        let elements = root.get_mut(ITEMS).and_then(Value::as_array_mut).ok_or(NOT_AN_OBJECT)?;
        for (element, item) in elements.iter_mut().zip(items) {
            let signature = String::from_utf8(sign(item.content.as_bytes()))?;
            set(element, &format!("{ITEM}.additionalData.hmacSignature"), signature.into())?;
        }
        Ok(())
    })
}

fn edit(body: &[u8], change: impl FnOnce(&mut Value) -> Result<(), Unsignable>) -> Result<Bytes, Unsignable> {
    let mut root = serde_json::from_slice(body).map_err(|_| NOT_AN_OBJECT)?;
    change(&mut root)?;
    Ok(root.to_string().into())
}

fn set(mut place: &mut Value, path: &str, value: Value) -> Result<(), Unsignable> {
    for name in path.split('.') {
        place = place.as_object_mut().ok_or(NOT_AN_OBJECT)?.entry(name).or_insert_with(|| json!({}));
    }
    *place = value;
    Ok(())
}
