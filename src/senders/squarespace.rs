use crate::keys::secret::KeyFormat;
use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{body, days};

sender! {
    /// Squarespace.
    pub fn squarespace() = "squarespace";
}

fn define() -> SchemeDefinition {
    body("squarespace-signature")
        .key_format(KeyFormat::Hex)
        .id(Location::json("id"))
        .retry_period(days(2))
        .success(Success::Any2xx)
        .into_definition()
}
