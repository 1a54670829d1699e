sender! {
    /// Recall.ai.
    pub fn recall_ai() = "recall-ai", same as svix;
}
