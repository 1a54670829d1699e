use crate::scheme::definition::SchemeDefinition;
use crate::scheme::shorthand::body;

sender! {
    /// Stream Chat. It signs before it compresses, so decompress outside the layer.
    pub fn stream_chat() = "stream-chat";
}

fn define() -> SchemeDefinition {
    body("x-signature").issues_secret().into_definition()
}
