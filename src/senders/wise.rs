//! Wise checks an endpoint with a signed event that belongs to no subscription.

use crate::keys::crypto::Algorithm;
use crate::parse::Encoding;
use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::handshake::{Answer, Handshake, HandshakeRequest, Reply, Stage};
use crate::scheme::shorthand::{body, days, seconds};

sender! {
    /// Wise, with its published key for your environment. Needs the `pki` feature, and each
    /// subscription's id as an [audience](crate::VerifierBuilder::audience).
    pub fn wise() = "wise";
}

const SUBSCRIPTION: &str = "subscription_id";

fn define() -> SchemeDefinition {
    body("x-signature-sha256")
        .algorithm(Algorithm::RsaSha256)
        .encoding(Encoding::Base64)
        .audience(Location::json(SUBSCRIPTION))
        .audience_meaning("the id of each subscription")
        .id(Location::header("x-delivery-id"))
        .retry_period(days(16))
        .patience(seconds(5))
        .into_definition()
        .with_handshake(Handshake::at(Stage::OtherAudience, test_event))
}

/// The header that marks a test is unsigned, so the signed id decides.
fn test_event(probe: &HandshakeRequest<'_>) -> Answer {
    Ok(probe.says(SUBSCRIPTION, "00000000-0000-0000-0000-000000000000").then_some(Reply::Empty))
}
