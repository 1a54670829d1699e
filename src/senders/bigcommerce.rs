use crate::scheme::definition::SchemeDefinition;
use crate::scheme::definition::delivery::Success;
use crate::scheme::shorthand::{days, standard};

sender! {
    /// BigCommerce, with the app's client secret as it is shown.
    pub fn bigcommerce() = "bigcommerce";
}

fn define() -> SchemeDefinition {
    standard(&["webhook-"]).retry_period(days(2)).success(Success::Asks(200)).issues_secret().into_definition()
}
