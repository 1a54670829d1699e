sender! {
    /// Dodo Payments.
    pub fn dodo_payments() = "dodo-payments", same as standard_webhooks;
}
