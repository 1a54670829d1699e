use crate::scheme::definition::Spec;
use crate::scheme::shorthand::{days, standard};

sender! {
    /// Hook Mesh. It looks like Standard Webhooks, but the key is the secret's whole text.
    pub fn hook_mesh() = "hook-mesh";
}

fn define() -> Spec {
    standard(&["webhook-"]).retry_period(days(2)).issues_secret().into_spec()
}
