sender! {
    /// Clerk.
    pub fn clerk() = "clerk", same as svix;
}
