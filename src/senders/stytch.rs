sender! {
    /// Stytch.
    pub fn stytch() = "stytch", same as svix;
}
