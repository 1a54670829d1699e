//! Senders from M to R.

use crate::scheme::Location;
use crate::secret::KeyFormat;
use crate::senders::words::{body, days, seconds, signs, standard, timed_list};
use crate::senders::{mailgun, meta};
use crate::spec::delivery::{KIB, Success};

schemes! {
    /// Mailgun, in JSON or a form. **The event is not signed**, only a time and a token.
    mailgun = "mailgun": mailgun::spec();

    /// Meta: WhatsApp, Messenger and Instagram.
    meta = "meta": meta::spec();

    /// Mux.
    mux = "mux": timed_list("mux-signature", "v1=")
        .id(Location::json("id"))
        .retry_period(days(1))
        .success(Success::Any2xx);

    /// Notion, with the subscription's verification token as the secret.
    notion = "notion": body("x-notion-signature").prefix("sha256=").id(Location::json("id")).retry_period(days(1));

    /// Paddle Billing. Its window is only 5 seconds.
    paddle = "paddle": signs("{timestamp}:{body}", "paddle-signature")
        .separator(';')
        .prefix("h1=")
        .timestamp(Location::entry("ts"))
        .id(Location::json("event_id"))
        .window(seconds(5))
        .retry_period(days(3))
        .patience(seconds(5))
        .success(Success::Asks(200));

    /// PagerDuty's v3 webhooks.
    pagerduty = "pagerduty": body("x-pagerduty-signature")
        .separator(',')
        .prefix("v1=")
        .id(Location::json("event.id"))
        .or_id(Location::header("x-webhook-id"))
        .retry_period(days(2))
        .patience(seconds(5))
        .largest_body(256 * KIB)
        .success(Success::Any2xx);

    /// Polar. The key is the secret's whole text, or the decoded secret.
    polar = "polar": standard(&["webhook-"])
        .or_key_format(KeyFormat::Base64)
        .retries(true)
        .patience(seconds(10))
        .success(Success::Any2xx);

    /// Razorpay. Retries keep the secret of their first attempt, so hold an old one for a day.
    razorpay = "razorpay": body("x-razorpay-signature")
        .id(Location::header("x-razorpay-event-id"))
        .retry_period(days(1))
        .patience(seconds(5))
        .success(Success::Any2xx);
}
