sender! {
    /// Lithic.
    pub fn lithic() = "lithic", same as standard_webhooks;
}
