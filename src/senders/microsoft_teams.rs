use crate::keys::secret::KeyFormat;
use crate::parse::Encoding;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::{body, seconds};

sender! {
    /// Microsoft Teams' outgoing webhooks. The answer is posted in the channel.
    pub fn microsoft_teams() = "microsoft-teams";
}

fn define() -> SchemeDefinition {
    body("authorization")
        .prefix("HMAC ")
        .encoding(Encoding::Base64)
        .key_format(KeyFormat::Base64)
        .patience(seconds(5))
        .into_definition()
}
