use crate::keys::crypto::Algorithm;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::body;

sender! {
    /// Expo Application Services.
    pub fn expo_eas() = "expo-eas";
}

fn define() -> SchemeDefinition {
    body("expo-signature")
        .prefix("sha1=")
        .algorithm(Algorithm::HmacSha1)
        .retries(true)
        .success(Success::Any2xx)
        .into_definition()
}
