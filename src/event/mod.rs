//! What a handler sees of a verified delivery.

mod extract;
