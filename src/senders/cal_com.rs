use crate::scheme::definition::Spec;
use crate::scheme::shorthand::body;

sender! {
    /// Cal.com.
    pub fn cal_com() = "cal-com";
}

fn define() -> Spec {
    body("x-cal-signature-256").retries(false).into_spec()
}
