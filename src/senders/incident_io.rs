sender! {
    /// incident.io.
    pub fn incident_io() = "incident-io", same as svix;
}
