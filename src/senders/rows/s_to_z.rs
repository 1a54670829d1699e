//! Senders from S to Z.

use crate::crypto::{Algorithm, Encoding};
use crate::scheme::Location;
use crate::secret::KeyFormat;
use crate::senders::words::{body, days, hours, minutes, seconds, signs, standard, timed_list, token};
use crate::senders::{sentry, shopify, slack, stripe, sumsub, twilio, twitch, vonage, wise, woocommerce, x, zoom};
use crate::spec::delivery::{KIB, Success};
use crate::spec::{RefusalStyle, TimestampFormat};

schemes! {
    /// Sanity.
    sanity = "sanity": timed_list("sanity-webhook-signature", "v1=")
        .encoding(Encoding::Base64Url)
        .timestamp_format(TimestampFormat::Millis)
        .window(hours(1))
        .id(Location::header("idempotency-key"))
        .retry_period(minutes(1));

    /// SendGrid's event webhook, with its verification key. Needs the `ecdsa` feature.
    sendgrid = "sendgrid": signs("{timestamp}{body}", "x-twilio-email-event-webhook-signature")
        .encoding(Encoding::Base64)
        .key_format(KeyFormat::Base64)
        .timestamp(Location::header("x-twilio-email-event-webhook-timestamp"))
        .algorithm(Algorithm::EcdsaP256)
        .window(hours(25))
        .id(Location::json("[].sg_event_id"))
        .retry_period(days(1))
        .largest_body(768 * KIB)
        .success(Success::Any2xx);

    /// Sentry's integration platform.
    sentry = "sentry": sentry::spec();

    /// Shopify, with the app's client secret.
    shopify = "shopify": shopify::spec();

    /// Slack, with the app's signing secret.
    slack = "slack": slack::spec();

    /// Square. Needs a [public URL](crate::VerifierBuilder::public_url), exactly as registered.
    square = "square": signs("{url}{body}", "x-square-hmacsha256-signature")
        .encoding(Encoding::Base64)
        .id(Location::json("event_id"))
        .retry_period(days(1))
        .patience(seconds(10))
        .success(Success::Any2xx)
        .issues_secret();

    /// Squarespace.
    squarespace = "squarespace": body("squarespace-signature")
        .key_format(KeyFormat::Hex)
        .id(Location::json("id"))
        .retry_period(days(2))
        .success(Success::Any2xx);

    /// Stream Chat. It signs before it compresses, so decompress outside the layer.
    stream_chat = "stream-chat": body("x-signature").issues_secret();

    /// Stripe.
    stripe = "stripe": stripe::spec();

    /// Sumsub.
    sumsub = "sumsub": sumsub::spec();

    /// Tailscale.
    tailscale = "tailscale": timed_list("tailscale-webhook-signature", "v1=")
        .window(hours(25))
        .retry_period(days(1))
        .success(Success::Any2xx)
        .issues_secret();

    /// Telegram bots. **Nothing is signed**: the request carries the secret.
    telegram = "telegram": token("x-telegram-bot-api-secret-token")
        .id(Location::json("update_id"))
        .retries(true)
        .success(Success::Any2xx);

    /// Telnyx, with the account's public key. Needs the `ed25519` feature.
    telnyx = "telnyx": signs("{timestamp}|{body}", "telnyx-signature-ed25519")
        .algorithm(Algorithm::Ed25519)
        .encoding(Encoding::Base64)
        .key_format(KeyFormat::Base64)
        .timestamp(Location::header("telnyx-timestamp"))
        .id(Location::json("data.id"))
        .id_may_repeat(true)
        .envelope(&["meta"]);

    /// TikTok, with the client secret.
    tiktok = "tiktok": timed_list("tiktok-signature", "s=")
        .window(hours(73))
        .retry_period(days(3))
        .success(Success::Only200)
        .issues_secret();

    /// Todoist, with the app's client secret.
    todoist = "todoist": body("x-todoist-hmac-sha256")
        .encoding(Encoding::Base64)
        .id(Location::header("x-todoist-delivery-id"))
        .retries(true)
        .success(Success::Only200)
        .issues_secret();

    /// Twilio, with the auth token or a shared key. Needs a [public
    /// URL](crate::VerifierBuilder::public_url). Twilio joins the URL, names and values with no
    /// delimiter, so **different forms can share a signature**.
    twilio = "twilio": twilio::spec();

    /// Twitch EventSub.
    twitch = "twitch": twitch::spec();

    /// Typeform.
    typeform = "typeform": body("typeform-signature")
        .prefix("sha256=")
        .encoding(Encoding::Base64)
        .id(Location::json("event_id"))
        .id_may_repeat(true)
        .retry_period(hours(10))
        .patience(seconds(30));

    /// Vercel.
    vercel = "vercel": body("x-vercel-signature")
        .algorithm(Algorithm::HmacSha1)
        .id(Location::json("id"))
        .id_may_repeat(true)
        .retry_period(days(1))
        .patience(seconds(30))
        .success(Success::Any2xx)
        .issues_secret();

    /// Veriff, with the shared secret key.
    veriff = "veriff": body("x-hmac-signature").issues_secret();

    /// Vonage's Messages and Voice APIs, with the signature secret.
    vonage = "vonage": vonage::spec();

    /// Webflow. Webhooks that were made in its dashboard are unsigned.
    webflow = "webflow": signs("{timestamp}:{body}", "x-webflow-signature")
        .timestamp(Location::header("x-webflow-timestamp"))
        .timestamp_format(TimestampFormat::Millis)
        .window(hours(1))
        .retry_period(minutes(30))
        .success(Success::Only200)
        .issues_secret();

    /// Whop. It looks like Standard Webhooks, but the key is the secret's whole text.
    whop = "whop": standard(&["webhook-"]).issues_secret();

    /// Wise, with its published key for your environment. Needs the `pki` feature, and each
    /// subscription's id as an [audience](crate::VerifierBuilder::audience).
    wise = "wise": wise::spec();

    /// WooCommerce, with the secret as it was typed.
    woocommerce = "woocommerce": woocommerce::spec();

    /// WorkOS.
    workos = "workos": timed_list("workos-signature", "v1=")
        .timestamp_format(TimestampFormat::Millis)
        .id(Location::json("id"))
        .window(minutes(3))
        .retry_period(days(3))
        .success(Success::Only200)
        .issues_secret();

    /// X, with the app's consumer secret. It repeats its handshake every hour.
    x = "x": x::spec();

    /// Xendit, with the verification token. **Nothing is signed**: the request carries the secret.
    xendit = "xendit": token("x-callback-token").retry_period(days(1)).patience(seconds(30)).success(Success::Any2xx)
        .issues_secret();

    /// Xero. It needs every answer without a body or cookies, the handler's too.
    xero = "xero": body("x-xero-signature")
        .encoding(Encoding::Base64)
        .refusals(RefusalStyle::BareUnauthorized)
        .retry_period(days(1))
        .patience(seconds(5))
        .success(Success::Asks(200))
        .issues_secret();

    /// Zendesk. The secret of its test sends is public: never configure it in production.
    zendesk = "zendesk": signs("{timestamp}{body}", "x-zendesk-webhook-signature")
        .encoding(Encoding::Base64)
        .timestamp(Location::header("x-zendesk-webhook-signature-timestamp"))
        .timestamp_format(TimestampFormat::Rfc3339)
        .window(hours(2))
        .id(Location::header("x-zendesk-webhook-invocation-id"))
        .retries(true)
        .patience(seconds(12))
        .issues_secret();

    /// Zoom, with the app's secret token.
    zoom = "zoom": zoom::spec();
}
