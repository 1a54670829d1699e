//! Senders from A to C.

use crate::scheme::Location;
use crate::senders::adyen;
use crate::senders::words::{body, seconds};
use crate::spec::delivery::KIB;

schemes! {
    /// Adyen's standard webhooks. **Only eight fields of each item are signed.**
    adyen = "adyen": adyen::spec();

    /// Bitbucket.
    bitbucket = "bitbucket": body("x-hub-signature")
        .prefix("sha256=")
        .id(Location::header("x-request-uuid"))
        .retries(true)
        .patience(seconds(10))
        .largest_body(256 * KIB);
}
