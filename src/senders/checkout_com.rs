use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{body, hours, seconds};

sender! {
    /// Checkout.com, with the signature key.
    pub fn checkout_com() = "checkout-com";
}

fn define() -> SchemeDefinition {
    body("cko-signature").retry_period(hours(30)).patience(seconds(10)).success(Success::Any2xx).into_definition()
}
