use crate::keys::secret::KeyFormat;
use crate::parse::Encoding;
use crate::scheme::definition::Spec;
use crate::scheme::shorthand::{body, seconds};

sender! {
    /// Microsoft Teams' outgoing webhooks. The answer is posted in the channel.
    pub fn microsoft_teams() = "microsoft-teams";
}

fn define() -> Spec {
    body("authorization")
        .prefix("HMAC ")
        .encoding(Encoding::Base64)
        .key_format(KeyFormat::Base64)
        .patience(seconds(5))
        .into_spec()
}
