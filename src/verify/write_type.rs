//! Puts an event's type where its sender would, before the request is signed.

use serde_json::json;

use crate::parse::form;
use crate::scheme::definition::{HeadParts, TypePart, TypePlace, Unsignable, UnsignedRequest, set_member};

pub(super) fn write(unsigned: &mut UnsignedRequest<'_>, event_type: &str) -> Result<(), Unsignable> {
    let definition = unsigned.definition;
    let no_place = "the scheme has no place for an event's type, so put it in the body or a header yourself";
    let TypePlace { first, second } = definition.event_type.0.first().ok_or(no_place)?;
    let values = match second.as_ref().zip(event_type.split_once('.')) {
        Some((second, (first_value, second_value))) => vec![(first, first_value), (second, second_value)],
        None => vec![(first, event_type)],
    };
    for (part, value) in values {
        // A body that has the type already keeps its bytes.
        if !has_type(unsigned, event_type) {
            write_part(unsigned, part, value)?;
        }
    }
    if has_type(unsigned, event_type) { Ok(()) } else { Err("the body or the type does not allow that type".into()) }
}

fn has_type(unsigned: &UnsignedRequest<'_>, event_type: &str) -> bool {
    let (rule, body) = (&unsigned.definition.event_type, &unsigned.body);
    let unwrapped = unsigned.definition.unwrap.and_then(|unwrap| unwrap(body));
    let mut head = HeadParts::default();
    rule.parts().for_each(|part| head.add(part, &unsigned.parts));
    let found = rule.read(&head, unwrapped.as_deref().unwrap_or(body), |_| true);
    found.is_some_and(|(found, _)| found == event_type)
}

fn write_part(unsigned: &mut UnsignedRequest<'_>, part: &TypePart, value: &str) -> Result<(), Unsignable> {
    match part {
        TypePart::Header(name) => drop(unsigned.parts.headers.insert(name, value.parse()?)),
        TypePart::Query(name) => unsigned.add_to_query(name, value)?,
        TypePart::Json(path) => unsigned.edit_json(|root| set_member(root, path, value.into()))?,
        TypePart::JsonScalar(path) => unsigned.set_scalar(path, value)?,
        TypePart::MemberBeside(_) => unsigned.edit_json(|root| set_member(root, value, json!({})))?,
        TypePart::FormField(name) => {
            let joint = if unsigned.body.is_empty() { "" } else { "&" };
            let field = format!("{joint}{name}={}", form::encode(value.as_bytes()));
            unsigned.body = [&unsigned.body, field.as_bytes()].concat().into();
        }
        TypePart::Xml(name) => {
            let after_root =
                memchr::memmem::find(&unsigned.body, b"<notification>").map(|at| at + "<notification>".len());
            let (start, rest) = unsigned.body.split_at(after_root.ok_or("the body must be the XML of a notification")?);
            unsigned.body = [start, format!("<{name}>{value}</{name}>").as_bytes(), rest].concat().into();
        }
    }
    Ok(())
}
