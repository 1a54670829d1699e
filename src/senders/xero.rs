use crate::parse::Encoding;
use crate::scheme::definition::delivery::Success;
use crate::scheme::definition::{RefusalStyle, SchemeDefinition};
use crate::scheme::shorthand::{body, days, seconds};

sender! {
    /// Xero. It needs every answer without a body or cookies, the handler's too.
    pub fn xero() = "xero";
}

fn define() -> SchemeDefinition {
    body("x-xero-signature")
        .encoding(Encoding::Base64)
        .refusals(RefusalStyle::BareUnauthorized)
        .retry_period(days(1))
        .patience(seconds(5))
        .success(Success::Asks(200))
        .issues_secret()
        .into_definition()
}
