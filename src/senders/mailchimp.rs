use http::HeaderMap;

use crate::parse::form;
use crate::scheme::definition::delivery::Success;
use crate::scheme::definition::handshake::{Handshake, Reply, Stage};
use crate::scheme::definition::{Identity, SchemeDefinition, TypePart};
use crate::scheme::shorthand::{minutes, seconds, timed_list};

sender! {
    /// Mailchimp Marketing's audience webhooks, with the signing secret. The body is a form, so read it with `Form`.
    /// A webhook made before signing existed is unsigned, and refused. That retries are signed afresh is unconfirmed,
    /// and that audience webhooks send the handshake is second-hand.
    pub fn mailchimp() = "mailchimp";
}

fn define() -> SchemeDefinition {
    let definition = timed_list("x-mailchimp-signature", "v1=")
        .retry_period(minutes(75))
        .patience(seconds(10))
        .success(Success::Asks(200))
        .type_in(TypePart::FormField("type"))
        .into_definition()
        .with_handshake(Handshake::at(Stage::UnsignedHead, |probe| Ok(probe.is_get().then_some(Reply::Empty))));
    SchemeDefinition {
        identify: Some(identity),
        sample_event: Some("fired_at=0&data%5Bid%5D={id}&note={note}"),
        ..definition
    }
}

/// With the body, since one contact can change twice in a second.
fn identity<'a>(_: &HeaderMap, body: &'a [u8]) -> Option<Identity<'a>> {
    let field = |name| String::from_utf8(form::field(body, name).ok()??.into()).ok().map(Into::into);
    ["type", "data[id]", "fired_at"].map(field).into_iter().collect::<Option<_>>().map(Identity::UnsignedBatch)
}
