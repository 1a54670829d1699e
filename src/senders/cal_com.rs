use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::body;

sender! {
    /// Cal.com.
    pub fn cal_com() = "cal-com";
}

fn define() -> SchemeDefinition {
    body("x-cal-signature-256").retries(false).into_definition()
}
