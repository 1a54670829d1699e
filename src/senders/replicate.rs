sender! {
    /// Replicate.
    pub fn replicate() = "replicate", same as standard_webhooks;
}
