sender! {
    /// OpenAI.
    pub fn openai() = "openai", same as standard_webhooks;
}
