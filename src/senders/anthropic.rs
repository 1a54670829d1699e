sender! {
    /// Anthropic.
    pub fn anthropic() = "anthropic", same as standard_webhooks;
}
