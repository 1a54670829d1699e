use crate::keys::crypto::Algorithm;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{body, in_json};

sender! {
    /// Paystack, with the account's secret API key.
    pub fn paystack() = "paystack";
}

fn define() -> SchemeDefinition {
    body("x-paystack-signature")
        .algorithm(Algorithm::HmacSha512)
        .retries(true)
        .success(Success::Any2xx)
        .signs_with_api_key()
        .type_in(in_json("event"))
        .into_definition()
}
