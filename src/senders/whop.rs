use crate::scheme::definition::Spec;
use crate::scheme::shorthand::standard;

sender! {
    /// Whop. It looks like Standard Webhooks, but the key is the secret's whole text.
    pub fn whop() = "whop";
}

fn define() -> Spec {
    standard(&["webhook-"]).issues_secret().into_spec()
}
