use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::body;

sender! {
    /// Grafana Alerting, with the default header and no timestamp.
    pub fn grafana() = "grafana";
}

fn define() -> SchemeDefinition {
    body("x-grafana-alerting-signature").success(Success::Any2xx).into_definition()
}
