use crate::keys::crypto::Algorithm;
use crate::parse::Encoding;
use crate::scheme::Location;
use crate::scheme::definition::{SchemeDefinition, TimestampFormat};
use crate::scheme::shorthand::{hours, in_header, signs};

sender! {
    /// Kick, with its published key. Needs the `pki` feature, and the channel's user id as the
    /// [audience](crate::VerifierBuilder::audience).
    pub fn kick() = "kick";
}

fn define() -> SchemeDefinition {
    signs("{id}.{timestamp}.{body}", "kick-event-signature")
        .algorithm(Algorithm::RsaSha256)
        .encoding(Encoding::Base64)
        .timestamp(Location::header("kick-event-message-timestamp"))
        .timestamp_format(TimestampFormat::Rfc3339)
        .window(hours(25))
        .id(Location::header("kick-event-message-id"))
        .audience(Location::json("broadcaster.user_id"))
        .audience_meaning("your channel's user id")
        .type_in(in_header("kick-event-type"))
        .into_definition()
}
