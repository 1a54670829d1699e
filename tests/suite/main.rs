//! Tests through the public API. They share one binary, which links once.

mod bodies;
mod config;
mod custom;
mod dedup;
mod docs;
mod explain;
mod handshakes;
mod lookup;
mod properties;
mod responses;
mod secrets;
mod signatures;
mod signer;
mod sockets;
mod stacks;
mod support;
mod urls;
mod vectors;
mod weak_schemes;
