//! Senders from D to L.

use crate::crypto::{Algorithm, Encoding};
use crate::scheme::{CustomScheme, Location};
use crate::secret::KeyFormat;
use crate::senders::words::{body, days, hours, jwt, minutes, seconds, signs, standard, timed_list, token};
use crate::senders::{discord, dropbox, easypost, gitea, github, google_pubsub, hubspot, intercom};
use crate::spec::TimestampFormat;
use crate::spec::delivery::{MIB, Success};

schemes! {
    /// Discord's interactions endpoint, with the application's public key. Needs the `ed25519` feature.
    discord = "discord": discord::interactions();

    /// Discord's webhook events endpoint, with the application's public key. Needs the `ed25519`
    /// feature.
    discord_events = "discord-events": discord::events();

    /// DocuSign Connect. Raise the body limit if events include documents.
    docusign = "docusign": (2..=100)
        .map(|key| format!("x-docusign-signature-{key}"))
        .fold(body("x-docusign-signature-1"), CustomScheme::or_header)
        .encoding(Encoding::Base64)
        .issues_secret();

    /// Dropbox. Separate notifications can have the same body, so never deduplicate on it.
    dropbox = "dropbox": dropbox::spec();

    /// Dwolla.
    dwolla = "dwolla": body("x-request-signature-sha-256")
        .id(Location::json("id"))
        .retry_period(days(3))
        .patience(seconds(10))
        .success(Success::Any2xx);

    /// EasyPost.
    easypost = "easypost": easypost::spec();

    /// ElevenLabs. Retries are a setting of the webhook.
    elevenlabs = "elevenlabs": timed_list("elevenlabs-signature", "v0=")
        .window(minutes(30))
        .largest_body(25 * MIB)
        .success(Success::Asks(200))
        .issues_secret();

    /// Expo Application Services.
    expo_eas = "expo-eas": body("expo-signature")
        .prefix("sha1=")
        .algorithm(Algorithm::HmacSha1)
        .retries(true)
        .success(Success::Any2xx);

    /// FastSpring.
    fastspring = "fastspring": body("x-fs-signature").encoding(Encoding::Base64);

    /// Flutterwave, with the secret hash. **Nothing is signed**: the request carries the secret.
    flutterwave = "flutterwave": token("verif-hash").retries(true).success(Success::Any2xx);

    /// Gitea and Forgejo.
    gitea = "gitea": gitea::spec();

    /// GitHub.
    github = "github": github::spec();

    /// GitLab, with a signing token.
    gitlab = "gitlab": standard(&["webhook-"])
        .key_format(KeyFormat::Base64)
        .retries(false)
        .patience(seconds(10))
        .largest_body(25 * MIB)
        .success(Success::Any2xx);

    /// GitLab, with a secret token. **Nothing is signed**: the request carries the secret.
    gitlab_token = "gitlab-token": token("x-gitlab-token")
        .id(Location::header("idempotency-key"))
        .or_id(Location::header("webhook-id"))
        .retries(false)
        .patience(seconds(10))
        .largest_body(25 * MIB)
        .success(Success::Any2xx);

    /// GoCardless.
    gocardless = "gocardless": body("webhook-signature").id(Location::json("events[].id"));

    /// Google Pub/Sub's push subscriptions. Needs the `pki` feature, an
    /// [audience](crate::VerifierBuilder::audience) and a [service
    /// account](crate::VerifierBuilder::service_account). **The body is not signed.**
    google_pubsub = "google-pubsub": google_pubsub::spec();

    /// Grafana Alerting, with the default header and no timestamp.
    grafana = "grafana": body("x-grafana-alerting-signature").success(Success::Any2xx);

    /// HCP Terraform's notifications.
    hcp_terraform = "hcp-terraform": body("x-tfe-notification-signature")
        .algorithm(Algorithm::HmacSha512)
        .success(Success::Any2xx);

    /// Help Scout.
    help_scout = "help-scout": body("x-helpscout-signature").algorithm(Algorithm::HmacSha1).encoding(Encoding::Base64);

    /// Heroku.
    heroku = "heroku": body("heroku-webhook-hmac-sha256").encoding(Encoding::Base64);

    /// HubSpot's v3 signatures. Needs a [public URL](crate::VerifierBuilder::public_url).
    hubspot = "hubspot": hubspot::spec();

    /// Increase. It looks like Standard Webhooks, but the key is the secret's whole text.
    increase = "increase": standard(&["webhook-"]);

    /// Intercom.
    intercom = "intercom": intercom::spec();

    /// Jira's admin webhooks.
    jira = "jira": body("x-hub-signature")
        .prefix("sha256=")
        .id(Location::header("x-atlassian-webhook-identifier"))
        .retries(true);

    /// Kick, with its published key. Needs the `pki` feature, and the channel's user id as the
    /// [audience](crate::VerifierBuilder::audience).
    kick = "kick": signs("{id}.{timestamp}.{body}", "kick-event-signature")
        .algorithm(Algorithm::RsaSha256)
        .encoding(Encoding::Base64)
        .timestamp(Location::header("kick-event-message-timestamp"))
        .timestamp_format(TimestampFormat::Rfc3339)
        .window(hours(25))
        .id(Location::header("kick-event-message-id"))
        .audience(Location::json("broadcaster.user_id"))
        .audience_meaning("your channel's user id");

    /// Knock.
    knock = "knock": timed_list("x-knock-signature", "s=")
        .encoding(Encoding::Base64)
        .timestamp_format(TimestampFormat::Millis)
        .retries(true)
        .success(Success::Any2xx)
        .issues_secret();

    /// LaunchDarkly.
    launchdarkly = "launchdarkly": body("x-ld-signature").retries(true).success(Success::Any2xx);

    /// Lemon Squeezy. It retries every answer but 200.
    lemonsqueezy = "lemonsqueezy": body("x-signature").retry_period(seconds(155)).success(Success::Only200);

    /// LINE's Messaging API.
    line = "line": body("x-line-signature")
        .encoding(Encoding::Base64)
        .id(Location::json("events[].webhookEventId"))
        .retries(false)
        .patience(seconds(2))
        .success(Success::Any2xx)
        .issues_secret();

    /// Linear.
    linear = "linear": body("linear-signature")
        .timestamp(Location::json("webhookTimestamp"))
        .timestamp_format(TimestampFormat::Millis)
        .window(minutes(1))
        .id(Location::header("linear-delivery"))
        .envelope(&["webhookTimestamp"])
        .retries_keep_time()
        .retry_period(minutes(421))
        .patience(seconds(5))
        .largest_body(5 * MIB)
        .success(Success::Only200);

    /// LiveKit, with the API secret, and the API key as the
    /// [audience](crate::VerifierBuilder::audience).
    livekit = "livekit": jwt("authorization", "sha256")
        .encoding(Encoding::Base64)
        .required_claims(["exp"])
        .audience(Location::claim("iss"))
        .audience_meaning("your API key")
        .id(Location::json("id"))
        .retries(true);
}
