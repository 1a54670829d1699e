use crate::scheme::Location;
use crate::scheme::definition::delivery::Success;
use crate::scheme::definition::{SchemeDefinition, TypePart};
use crate::scheme::shorthand::token;

sender! {
    /// Telegram bots. **Nothing is signed**: the request carries the secret.
    pub fn telegram() = "telegram";
}

fn define() -> SchemeDefinition {
    token("x-telegram-bot-api-secret-token")
        .id(Location::json("update_id"))
        .retries(true)
        .success(Success::Any2xx)
        .type_in(TypePart::MemberBeside("update_id"))
        .into_definition()
}
