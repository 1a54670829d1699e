sender! {
    /// Supabase auth hooks. Each attempt has a new id, so dedup does not catch retries.
    pub fn supabase() = "supabase", same as standard_webhooks;
}
