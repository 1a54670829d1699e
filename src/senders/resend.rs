sender! {
    /// Resend.
    pub fn resend() = "resend", same as svix;
}
