//! Senders that use another's scheme.

aliases! {
    /// Clerk.
    clerk = "clerk": svix;
    /// OpenAI.
    openai = "openai": standard_webhooks;
    /// Replicate.
    replicate = "replicate": standard_webhooks;
    /// Resend.
    resend = "resend": svix;
    /// Supabase auth hooks. Each attempt has a new id, so dedup does not catch retries.
    supabase = "supabase": standard_webhooks;
}
