sender! {
    /// Gemini's static webhooks.
    pub fn gemini() = "gemini", same as standard_webhooks;
}
