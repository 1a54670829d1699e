//! WooCommerce checks a new endpoint with an unsigned form that holds only a number.

use crate::parse::Encoding;
use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::definition::handshake::{Answer, Handshake, HandshakeRequest, Reply, Stage};
use crate::scheme::shorthand::{body, in_header, minutes};

sender! {
    /// WooCommerce, with the secret as it was typed.
    pub fn woocommerce() = "woocommerce";
}

fn define() -> SchemeDefinition {
    body("x-wc-webhook-signature")
        .encoding(Encoding::Base64)
        .id(Location::header("x-wc-webhook-delivery-id"))
        .retries(false)
        .patience(minutes(1))
        .success(Success::Any2xx)
        .type_in(in_header("x-wc-webhook-topic"))
        .into_definition()
        .with_handshake(Handshake::at(Stage::UnsignedBody, ping))
}

fn ping(probe: &HandshakeRequest<'_>) -> Answer {
    let is_number = |text: &[u8]| !text.is_empty() && text.iter().all(u8::is_ascii_digit);
    Ok(probe.body.strip_prefix(b"webhook_id=").is_some_and(is_number).then_some(Reply::Empty))
}
