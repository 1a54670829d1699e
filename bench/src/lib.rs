//! What the measurements share. `docs/performance.md` says how to run them.

pub mod contenders;
pub mod heap;
pub mod inbox;
pub mod process;
pub mod public_keys;
pub mod receiver;
pub mod sender;
#[path = "../../tests/suite/servers/mod.rs"]
pub mod servers;
pub mod sql;
pub mod wrk;

use bytes::Bytes;
use http::Request;
use tower_webhook::{Scheme, Signer};

pub const SECRET: &str = "whsec_YmVuY2htYXJrLXNlY3JldC0zMi1ieXRlcy1sb25nISE=";
pub const RSA_KEYS: [&str; 2] =
    [include_str!("../../tests/vectors/rsa-one.pem"), include_str!("../../tests/vectors/rsa-two.pem")];
pub const AUDIENCE: &str = "arn:aws:sns:eu-west-1:123456789012:orders";
pub const KIB: usize = 1 << 10;
pub const MIB: usize = 1 << 20;

/// A genuine delivery of `len` bytes of JSON, with the headers that come with a real one.
pub fn delivery(scheme: Scheme, len: usize) -> Request<Bytes> {
    let head = Request::post("/hooks")
        .header("host", "example.com")
        .header("user-agent", "sender/1.0")
        .header("accept", "*/*")
        .header("content-length", len);
    let request = head.body(format!(r#"{{"data":"{}"}}"#, "x".repeat(len - 11))).unwrap();
    Signer::new(scheme, SECRET).unwrap().sign(request).unwrap()
}
