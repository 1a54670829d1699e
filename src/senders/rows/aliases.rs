//! Senders that use another's scheme.

aliases! {
    /// Anthropic.
    anthropic = "anthropic": standard_webhooks;
    /// Clerk.
    clerk = "clerk": svix;
    /// Dodo Payments.
    dodo_payments = "dodo-payments": standard_webhooks;
    /// Gemini's static webhooks.
    gemini = "gemini": standard_webhooks;
    /// incident.io.
    incident_io = "incident-io": svix;
    /// Lithic.
    lithic = "lithic": standard_webhooks;
    /// OpenAI.
    openai = "openai": standard_webhooks;
    /// Recall.ai.
    recall_ai = "recall-ai": svix;
    /// Render.
    render = "render": standard_webhooks;
    /// Replicate.
    replicate = "replicate": standard_webhooks;
    /// Resend.
    resend = "resend": svix;
    /// Stytch.
    stytch = "stytch": svix;
    /// Supabase auth hooks. Each attempt has a new id, so dedup does not catch retries.
    supabase = "supabase": standard_webhooks;
}
