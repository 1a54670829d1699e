sender! {
    /// Render.
    pub fn render() = "render", same as standard_webhooks;
}
