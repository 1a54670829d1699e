//! The table of built-in schemes. `docs/providers.md` says how to add one.

mod entry;

use std::sync::LazyLock;

use self::entry::{body, in_body, signs, standard, timed_list, token};
use super::TimestampFormat::{Millis, Rfc3339, SecondsOrMillis};
use super::delivery::Retries::{Never, Unstated};
use super::delivery::Success::{Any2xx, Asks, Only200};
use super::delivery::{KIB, MIB};
use super::spec::{Handshake, Id, Quirk, Signed, Spec};
use super::{Definition, Location, Scheme};
use crate::crypto::{Algorithm, Encoding, Primitive};
use crate::secret::KeyFormat::{Base64, Hex, Text};

const MINUTE: u64 = 60;
const HOUR: u64 = 60 * MINUTE;
const DAY: u64 = 24 * HOUR;

macro_rules! schemes {
    ($($(#[$doc:meta])+ $constructor:ident = $name:literal: $spec:expr;)+) => {
        pub(super) const SCHEMES: &[fn() -> Scheme] = &[$(Scheme::$constructor),+];
        const NAMES: &[&str] = &[$($name),+];

        /// The built-in schemes.
        impl Scheme {
            $($(#[$doc])+
            #[doc = concat!("\n\nIts name is `", $name, "`.")]
            pub fn $constructor() -> Self {
                static SPEC: LazyLock<Spec> = LazyLock::new(|| Spec { name: $name.to_owned(), ..$spec });
                Self(Definition::Builtin(&SPEC))
            })+
        }
    };
}

macro_rules! aliases {
    ($($(#[$doc:meta])+ $alias:ident = $scheme:ident;)+) => {
        pub(super) const ALIASES: &[(&str, fn() -> Scheme)] = &[$((stringify!($alias), Scheme::$alias)),+];

        /// Senders that use another's scheme.
        impl Scheme {
            $($(#[$doc])+
            #[doc = concat!("\n\nThe same as [`Scheme::", stringify!($scheme), "`].")]
            pub fn $alias() -> Self {
                Self::$scheme()
            })+
        }
    };
}

/// Every name that parses, with its scheme.
pub(super) fn names() -> impl Iterator<Item = (&'static str, Scheme)> {
    let canonical = NAMES.iter().copied().zip(SCHEMES.iter().copied());
    canonical.chain(ALIASES.iter().copied()).map(|(name, scheme)| (name, scheme()))
}

schemes! {
    /// HookStack. It signs compact JSON: if whitespace was added, the handler gets the bytes that
    /// were signed. It waits 7 seconds for an answer.
    hookstack = "hookstack": signs("{timestamp}:{header:x-hookstack-version}:{body}", "x-hookstack-signature")
        .encoding(Encoding::Base64)
        .timestamp(Location::header("x-hookstack-timestamp"))
        .timestamp_format(SecondsOrMillis)
        .spec()
        .unsigned_id("x-hookstack-requestid")
        .quirk(Quirk::SignsCompactJson)
        .quirk(Quirk::UsualHeaderValue("v1.0"))
        .retries(Unstated).waits(7);

    /// Hook Mesh. It looks like Standard Webhooks, but the key is the secret's whole text.
    hook_mesh = "hook-mesh": standard("webhook", &[Text]).retries_for(2 * DAY);

    /// Hypeline. The key is the decoded secret, or its whole text.
    hypeline = "hypeline": standard("webhook", &[Base64, Text])
        .retries(Unstated);

    /// HookSniff, and its playground. The older signature without a timestamp is never accepted.
    hooksniff = "hooksniff": standard("webhook", &[Base64, Text]).or_family("x-hooksniff")
        .retries(Unstated);

    /// HostedHooks. It retries every answer but 200, so a handler must not answer 202 or 204.
    hostedhooks = "hostedhooks": timed_list("hostedhooks-signature", "s=")
        .spec()
        .and_headers(["http_hostedhooks_signature", "hostedhooks_signature", "http-hostedhooks-signature"])
        .retries(Unstated).success(Only200);

    /// Standard Webhooks: `v1` with a `whsec_` secret, and `v1a` with a `whpk_` public key and the
    /// `ed25519` feature.
    standard_webhooks = "standard-webhooks": standard("webhook", &[Base64]).or_version(Primitive::Ed25519, "v1a,");

    /// Svix: Standard Webhooks under `svix-*` or `webhook-*` headers.
    svix = "svix": standard("svix", &[Base64]).or_family("webhook").or_version(Primitive::Ed25519, "v1a,")
        .retries_for(28 * HOUR).waits(15).success(Any2xx);

    /// Adyen's standard webhooks. **Only eight fields of each item are signed.**
    adyen = "adyen": in_body(Signed::Adyen, Encoding::Base64, Hex).id(Id::AdyenItems)
        .retries_for(30 * DAY).waits(10).success(Any2xx);

    /// Bitbucket.
    bitbucket = "bitbucket": body("x-hub-signature").prefix("sha256=").spec().unsigned_id("x-request-uuid")
        .retries(Unstated).waits(10).largest_body(256 * KIB);

    /// Discord's interactions endpoint, with the application's public key. Needs the `ed25519`
    /// feature.
    discord = "discord": discord().id(Id::Json("id".into())).handshake(Handshake::DiscordInteractions)
        .retries(Never).waits(3).success(Asks(200));

    /// Discord's webhook events endpoint, with the application's public key. Needs the `ed25519`
    /// feature.
    discord_events = "discord-events": discord().handshake(Handshake::DiscordEvents)
        .retries_for(10 * MINUTE).waits(3).success(Asks(204));

    /// DocuSign Connect. Raise the body limit if events include documents.
    docusign = "docusign": body("x-docusign-signature-1")
        .encoding(Encoding::Base64)
        .spec()
        .and_headers((2..=100).map(|key| format!("x-docusign-signature-{key}")));

    /// Dropbox. Separate notifications can have the same body, so never deduplicate on it.
    dropbox = "dropbox": body("x-dropbox-signature").spec().handshake(Handshake::Dropbox)
        .quirk(Quirk::RepeatsBodies).retries_for(10 * MINUTE).waits(10);

    /// Gitea and Forgejo.
    gitea = "gitea": body("x-gitea-signature")
        .spec()
        .signed(Signed::Gitea)
        .unsigned_id("x-gitea-delivery")
        .retries(Never).waits(5).success(Any2xx);

    /// GitHub.
    github = "github": body("x-hub-signature-256")
        .prefix("sha256=")
        .spec()
        .unsigned_id("x-github-delivery")
        .retries(Never).waits(10).largest_body(25 * MIB).success(Any2xx);

    /// GitLab, with a signing token.
    gitlab = "gitlab": standard("webhook", &[Base64])
        .retries(Never).waits(10).largest_body(25 * MIB).success(Any2xx);

    /// GitLab, with a secret token. **Nothing is signed**: the request carries the secret.
    gitlab_token = "gitlab-token": token("x-gitlab-token").unsigned_id("idempotency-key").unsigned_id("webhook-id")
        .retries(Never).waits(10).largest_body(25 * MIB).success(Any2xx);

    /// HubSpot's v3 signatures. Needs a [public URL](crate::VerifierBuilder::public_url).
    hubspot = "hubspot": signs("{method}{url}{body}{timestamp}", "x-hubspot-signature-v3")
        .encoding(Encoding::Base64)
        .timestamp(Location::header("x-hubspot-request-timestamp"))
        .timestamp_format(Millis)
        .spec()
        .quirk(Quirk::UnescapesUrl)
        .retries_for(DAY).waits(5).success(Any2xx);

    /// Intercom.
    intercom = "intercom": body("x-hub-signature")
        .prefix("sha1=")
        .algorithm(Algorithm::HmacSha1)
        .id(Location::json("id"))
        .spec()
        .handshake(Handshake::Intercom).retries(Unstated).waits(5);

    /// Lemon Squeezy. It retries every answer but 200.
    lemonsqueezy = "lemonsqueezy": body("x-signature").spec()
        .retries_for(155).success(Only200);

    /// LINE's Messaging API.
    line = "line": body("x-line-signature")
        .encoding(Encoding::Base64)
        .spec()
        .id(Id::Batch { array: "events", member: "webhookEventId" })
        .retries(Never).waits(2).success(Any2xx);

    /// Linear.
    linear = "linear": body("linear-signature")
        .timestamp(Location::json("webhookTimestamp"))
        .timestamp_format(Millis)
        .spec()
        .window(MINUTE)
        .unsigned_id("linear-delivery")
        .quirk(Quirk::RetriesKeepTime).retries_for(7 * HOUR + MINUTE).waits(5).largest_body(5 * MIB).success(Only200);

    /// Mailgun, in JSON or a form. **The event is not signed**, only a time and a token.
    mailgun = "mailgun": in_body(Signed::Mailgun, Encoding::Hex, Text).embedded_timestamp(15 * MINUTE).id(Id::Sent)
        .quirk(Quirk::RetriesKeepTime).retries_for(8 * HOUR).success(Only200);

    /// Meta: WhatsApp, Messenger and Instagram.
    meta = "meta": body("x-hub-signature-256").prefix("sha256=").spec().handshake(Handshake::Meta)
        .retries_for(7 * DAY).largest_body(3 * MIB).success(Only200);

    /// Mux.
    mux = "mux": timed_list("mux-signature", "v1=").id(Location::json("id")).spec()
        .retries_for(DAY).success(Any2xx);

    /// Notion, with the subscription's verification token as the secret.
    notion = "notion": body("x-notion-signature").prefix("sha256=").id(Location::json("id")).spec()
        .retries_for(DAY);

    /// Paddle Billing. Its window is only 5 seconds.
    paddle = "paddle": signs("{timestamp}:{body}", "paddle-signature")
        .separator(';')
        .prefix("h1=")
        .timestamp(Location::entry("ts"))
        .id(Location::json("event_id"))
        .spec()
        .window(5)
        .retries_for(3 * DAY).waits(5).success(Asks(200));

    /// PagerDuty's v3 webhooks.
    pagerduty = "pagerduty": body("x-pagerduty-signature")
        .separator(',')
        .prefix("v1=")
        .id(Location::json("event.id"))
        .spec()
        .unsigned_id("x-webhook-id")
        .retries_for(2 * DAY).waits(5).largest_body(256 * KIB).success(Any2xx);

    /// Polar. The key is the secret's whole text, or the decoded secret.
    polar = "polar": standard("webhook", &[Text, Base64])
        .retries(Unstated).waits(10).success(Any2xx);

    /// Razorpay. Retries keep the secret of their first attempt, so hold an old one for a day.
    razorpay = "razorpay": body("x-razorpay-signature").spec().unsigned_id("x-razorpay-event-id")
        .retries_for(DAY).waits(5).success(Any2xx);

    /// SendGrid's event webhook, with its verification key. Needs the `ecdsa` feature.
    sendgrid = "sendgrid": signs("{timestamp}{body}", "x-twilio-email-event-webhook-signature")
        .encoding(Encoding::Base64)
        .key_format(Base64)
        .timestamp(Location::header("x-twilio-email-event-webhook-timestamp"))
        .spec()
        .primitive(Primitive::EcdsaP256)
        .window(25 * HOUR)
        .id(Id::Batch { array: "", member: "sg_event_id" })
        .retries_for(DAY).largest_body(768 * KIB).success(Any2xx);

    /// Sentry's integration platform.
    sentry = "sentry": body("sentry-hook-signature").spec().unsigned_id("request-id")
        .and_headers(["sentry-app-signature"]).quirk(Quirk::SignsNothingOnGet).retries(Never).waits(1).success(Any2xx);

    /// Shopify, with the app's client secret.
    shopify = "shopify": body("x-shopify-hmac-sha256")
        .encoding(Encoding::Base64)
        .spec()
        .preferring("shopify-hmac-sha256")
        .unsigned_id("x-shopify-webhook-id")
        .unsigned_id("shopify-webhook-id")
        .quirk(Quirk::Probes)
        .retries_for(4 * HOUR).waits(5).success(Any2xx);

    /// Slack, with the app's signing secret.
    slack = "slack": signs("v0:{timestamp}:{body}", "x-slack-signature")
        .prefix("v0=")
        .timestamp(Location::header("x-slack-request-timestamp"))
        .spec()
        .handshake(Handshake::Slack)
        .id(Id::SlackEvent).retries_for(6 * MINUTE).waits(3).success(Any2xx);

    /// Square. Needs a [public URL](crate::VerifierBuilder::public_url), exactly as registered.
    square = "square": signs("{url}{body}", "x-square-hmacsha256-signature")
        .encoding(Encoding::Base64)
        .id(Location::json("event_id"))
        .spec()
        .retries_for(DAY).waits(10).success(Any2xx);

    /// Stripe.
    stripe = "stripe": timed_list("stripe-signature", "v1=").id(Location::json("id")).spec()
        .retries_for(3 * DAY).success(Any2xx);

    /// Telegram bots. **Nothing is signed**: the request carries the secret.
    telegram = "telegram": token("x-telegram-bot-api-secret-token").id(Id::Json("update_id".into()))
        .retries(Unstated).success(Any2xx);

    /// Twilio, with the auth token or a shared key. Needs a
    /// [public URL](crate::VerifierBuilder::public_url). Twilio joins the URL, names and values
    /// with no delimiter, so **different forms can share a signature**.
    twilio = "twilio": body("x-twilio-signature")
        .algorithm(Algorithm::HmacSha1)
        .encoding(Encoding::Base64)
        .spec()
        .signed(Signed::Twilio)
        .or_version(Primitive::HmacSha256, "")
        .unsigned_id("i-twilio-idempotency-token")
        .retries(Never).waits(15);

    /// Twitch EventSub.
    twitch = "twitch": signs("{id}{timestamp}{body}", "twitch-eventsub-message-signature")
        .prefix("sha256=")
        .timestamp(Location::header("twitch-eventsub-message-timestamp"))
        .timestamp_format(Rfc3339)
        .id(Location::header("twitch-eventsub-message-id"))
        .spec()
        .window(10 * MINUTE)
        .handshake(Handshake::Twitch);

    /// Typeform.
    typeform = "typeform": body("typeform-signature")
        .prefix("sha256=")
        .encoding(Encoding::Base64)
        .spec()
        .id(Id::UnconfirmedJson("event_id".into()))
        .retries_for(10 * HOUR).waits(30);

    /// Vercel.
    vercel = "vercel": body("x-vercel-signature")
        .algorithm(Algorithm::HmacSha1)
        .spec()
        .id(Id::UnconfirmedJson("id".into()))
        .retries_for(DAY).waits(30).success(Any2xx);

    /// WooCommerce, with the secret as it was typed.
    woocommerce = "woocommerce": body("x-wc-webhook-signature")
        .encoding(Encoding::Base64)
        .spec()
        .unsigned_id("x-wc-webhook-delivery-id")
        .handshake(Handshake::WooCommerce)
        .retries(Never).waits(60).success(Any2xx);

    /// WorkOS.
    workos = "workos": timed_list("workos-signature", "v1=")
        .timestamp_format(Millis)
        .id(Location::json("id"))
        .spec()
        .window(3 * MINUTE)
        .retries_for(3 * DAY).success(Only200);

    /// Xero. It needs every answer without a body or cookies, the handler's too.
    xero = "xero": body("x-xero-signature")
        .encoding(Encoding::Base64)
        .spec()
        .quirk(Quirk::Probes)
        .quirk(Quirk::WantsNoBody)
        .retries_for(DAY).waits(5).success(Asks(200));

    /// Zendesk. The secret of its test sends is public: never configure it in production.
    zendesk = "zendesk": signs("{timestamp}{body}", "x-zendesk-webhook-signature")
        .encoding(Encoding::Base64)
        .timestamp(Location::header("x-zendesk-webhook-signature-timestamp"))
        .timestamp_format(Rfc3339)
        .spec()
        .window(2 * HOUR)
        .unsigned_id("x-zendesk-webhook-invocation-id")
        .retries(Unstated).waits(12);

    /// Zoom, with the app's secret token.
    zoom = "zoom": signs("v0:{timestamp}:{body}", "x-zm-signature")
        .prefix("v0=")
        .timestamp(Location::header("x-zm-request-timestamp"))
        .timestamp_format(SecondsOrMillis)
        .spec()
        .window(2 * HOUR)
        .handshake(Handshake::Zoom)
        .retries_for(85 * MINUTE).waits(3).success(Asks(200));
}

aliases! {
    /// Clerk.
    clerk = svix;
    /// OpenAI.
    openai = standard_webhooks;
    /// Replicate.
    replicate = standard_webhooks;
    /// Resend.
    resend = svix;
    /// Supabase auth hooks. Each attempt has a new id, so dedup does not catch retries.
    supabase = standard_webhooks;
}

fn discord() -> Spec {
    signs("{timestamp}{body}", "x-signature-ed25519")
        .algorithm(Algorithm::Ed25519)
        .key_format(Hex)
        .timestamp(Location::header("x-signature-timestamp"))
        .spec()
        .window(15 * MINUTE)
        .quirk(Quirk::Probes)
}
