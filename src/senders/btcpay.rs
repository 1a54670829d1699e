use crate::scheme::Location;
use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::body;

sender! {
    /// BTCPay Server. It retries only if you enable that.
    pub fn btcpay() = "btcpay";
}

fn define() -> SchemeDefinition {
    body("btcpay-sig")
        .prefix("sha256=")
        .id(Location::json("originalDeliveryId"))
        .retries(false)
        .success(Success::Any2xx)
        .into_definition()
}
