//! Senders from M to R.

use crate::crypto::{Algorithm, Encoding};
use crate::scheme::Location;
use crate::secret::KeyFormat;
use crate::senders::words::{basic, body, days, jwt, minutes, seconds, signs, standard, timed_list, token};
use crate::senders::{mailgun, mercado_pago, meta, paypal, persona, plaid, qstash};
use crate::spec::TimestampFormat;
use crate::spec::delivery::{KIB, Success};

schemes! {
    /// Mailgun, in JSON or a form. **The event is not signed**, only a time and a token.
    mailgun = "mailgun": mailgun::spec();

    /// Mercado Pago. **The body is not signed**: trust only the query's `data.id`, and fetch the
    /// resource.
    mercado_pago = "mercado-pago": mercado_pago::spec();

    /// Meta: WhatsApp, Messenger and Instagram.
    meta = "meta": meta::spec();

    /// Microsoft Teams' outgoing webhooks. The answer is posted in the channel.
    microsoft_teams = "microsoft-teams": body("authorization")
        .prefix("HMAC ")
        .encoding(Encoding::Base64)
        .key_format(KeyFormat::Base64)
        .patience(seconds(5));

    /// Modern Treasury.
    modern_treasury = "modern-treasury": body("x-signature")
        .id(Location::header("x-webhook-id"))
        .retries(true)
        .patience(seconds(5))
        .success(Success::Any2xx)
        .issues_secret();

    /// Mollie's subscribed webhooks. The classic `webhookUrl` call is unsigned, and is refused.
    mollie = "mollie": body("x-mollie-signature").prefix("sha256=").optional_prefix(true).id(Location::json("id"));

    /// Mux.
    mux = "mux": timed_list("mux-signature", "v1=")
        .id(Location::json("id"))
        .retry_period(days(1))
        .success(Success::Any2xx)
        .issues_secret();

    /// Netlify, with the notification's JWS secret.
    netlify = "netlify": jwt("x-webhook-signature", "sha256").issuer("netlify");

    /// Notion, with the subscription's verification token as the secret.
    notion = "notion": body("x-notion-signature").prefix("sha256=").id(Location::json("id")).retry_period(days(1))
        .issues_secret();

    /// Nylas. It signs a compressed body as it is sent.
    nylas = "nylas": body("x-nylas-signature")
        .challenge(Location::query("challenge"))
        .retries(true)
        .patience(seconds(10))
        .success(Success::Asks(200))
        .issues_secret();

    /// Okta's event hooks, with the whole `Authorization` value. **Nothing is signed**: the request
    /// carries the secret.
    okta = "okta": token("authorization")
        .challenge(Location::header("x-okta-verification-challenge"))
        .challenge_reply(Location::json("verification"))
        .id(Location::json("data.events[].uuid"))
        .retries(true)
        .patience(seconds(3))
        .success(Success::Asks(200));

    /// Onfido, with the webhook's token.
    onfido = "onfido": body("x-sha2-signature").issues_secret();

    /// Orb.
    orb = "orb": signs("v1:{timestamp}:{body}", "x-orb-signature")
        .separator(' ')
        .prefix("v1=")
        .timestamp(Location::header("x-orb-timestamp"))
        .timestamp_format(TimestampFormat::Iso8601)
        .issues_secret();

    /// Paddle Billing. Its window is only 5 seconds.
    paddle = "paddle": signs("{timestamp}:{body}", "paddle-signature")
        .separator(';')
        .prefix("h1=")
        .timestamp(Location::entry("ts"))
        .id(Location::json("event_id"))
        .window(seconds(5))
        .retry_period(days(3))
        .patience(seconds(5))
        .success(Success::Asks(200))
        .issues_secret();

    /// PagerDuty's v3 webhooks.
    pagerduty = "pagerduty": body("x-pagerduty-signature")
        .separator(',')
        .prefix("v1=")
        .id(Location::json("event.id"))
        .or_id(Location::header("x-webhook-id"))
        .retry_period(days(2))
        .patience(seconds(5))
        .largest_body(256 * KIB)
        .success(Success::Any2xx)
        .issues_secret();

    /// PayPal. Needs the `pki` feature, and the webhook's id as the
    /// [audience](crate::VerifierBuilder::audience). **Only a CRC of the body is signed**: read the
    /// order back from PayPal before you act on it.
    paypal = "paypal": paypal::spec();

    /// Paystack, with the account's secret API key.
    paystack = "paystack": body("x-paystack-signature")
        .algorithm(Algorithm::HmacSha512)
        .retries(true)
        .success(Success::Any2xx)
        .signs_with_api_key();

    /// Persona.
    persona = "persona": persona::spec();

    /// Plaid. Needs the `pki` feature, and [credentials](crate::VerifierBuilder::credentials) to fetch
    /// keys with. **Nothing ties a delivery to your account**: check that its `item_id` is yours.
    plaid = "plaid": plaid::spec();

    /// Polar. The key is the secret's whole text, or the decoded secret.
    polar = "polar": standard(&["webhook-"])
        .or_key_format(KeyFormat::Base64)
        .retries(true)
        .patience(seconds(10))
        .success(Success::Any2xx);

    /// Postmark, with `user:password`. **Nothing is signed**: the request carries the secret.
    postmark = "postmark": basic().retry_period(minutes(630)).success(Success::Asks(200));

    /// Pusher Channels, with the secret of the app's oldest token.
    pusher = "pusher": body("x-pusher-signature").retry_period(minutes(5)).success(Success::Any2xx)
        .issues_secret();

    /// Upstash QStash, with both of its signing keys. Needs a [public
    /// URL](crate::VerifierBuilder::public_url).
    qstash = "qstash": qstash::spec();

    /// QuickBooks, with the verifier token.
    quickbooks = "quickbooks": body("intuit-signature").encoding(Encoding::Base64).issues_secret();

    /// Razorpay. Retries keep the secret of their first attempt, so hold an old one for a day.
    razorpay = "razorpay": body("x-razorpay-signature")
        .id(Location::header("x-razorpay-event-id"))
        .retry_period(days(1))
        .patience(seconds(5))
        .success(Success::Any2xx);

    /// Recurly's JSON webhooks.
    recurly = "recurly": signs("{timestamp}.{body}", "recurly-signature")
        .separator(',')
        .timestamp(Location::position(0))
        .timestamp_format(TimestampFormat::Millis)
        .retries(true)
        .patience(seconds(5))
        .success(Success::Any2xx)
        .issues_secret();

    /// Retell, with the API key that is marked for webhooks.
    retell = "retell": signs("{body}{timestamp}", "x-retell-signature")
        .separator(',')
        .prefix("d=")
        .timestamp(Location::entry("v"))
        .timestamp_format(TimestampFormat::Millis)
        .issues_secret();

    /// RevenueCat, with the whole `Authorization` value. **Nothing is signed**: the request carries the
    /// secret.
    revenuecat = "revenuecat": token("authorization")
        .id(Location::json("event.id"))
        .retry_period(minutes(155))
        .patience(seconds(60))
        .success(Success::Only200);

    /// Revolut.
    revolut = "revolut": signs("v1.{timestamp}.{body}", "revolut-signature")
        .separator(',')
        .prefix("v1=")
        .timestamp(Location::header("revolut-request-timestamp"))
        .timestamp_format(TimestampFormat::Millis)
        .issues_secret();
}
