use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::token;

sender! {
    /// Flutterwave, with the secret hash. **Nothing is signed**: the request carries the secret.
    pub fn flutterwave() = "flutterwave";
}

fn define() -> SchemeDefinition {
    token("verif-hash").retries(true).success(Success::Any2xx).into_definition()
}
