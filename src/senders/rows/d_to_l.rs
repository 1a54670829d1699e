//! Senders from D to L.

use crate::crypto::Encoding;
use crate::scheme::{CustomScheme, Location};
use crate::secret::KeyFormat;
use crate::senders::words::{body, minutes, seconds, standard, token};
use crate::senders::{discord, dropbox, gitea, hubspot, intercom};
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
        .encoding(Encoding::Base64);

    /// Dropbox. Separate notifications can have the same body, so never deduplicate on it.
    dropbox = "dropbox": dropbox::spec();

    /// Gitea and Forgejo.
    gitea = "gitea": gitea::spec();

    /// GitHub.
    github = "github": body("x-hub-signature-256")
        .prefix("sha256=")
        .id(Location::header("x-github-delivery"))
        .retries(false)
        .patience(seconds(10))
        .largest_body(25 * MIB)
        .success(Success::Any2xx);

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

    /// HubSpot's v3 signatures. Needs a [public URL](crate::VerifierBuilder::public_url).
    hubspot = "hubspot": hubspot::spec();

    /// Intercom.
    intercom = "intercom": intercom::spec();

    /// Lemon Squeezy. It retries every answer but 200.
    lemonsqueezy = "lemonsqueezy": body("x-signature").retry_period(seconds(155)).success(Success::Only200);

    /// LINE's Messaging API.
    line = "line": body("x-line-signature")
        .encoding(Encoding::Base64)
        .id(Location::json("events[].webhookEventId"))
        .retries(false)
        .patience(seconds(2))
        .success(Success::Any2xx);

    /// Linear.
    linear = "linear": body("linear-signature")
        .timestamp(Location::json("webhookTimestamp"))
        .timestamp_format(TimestampFormat::Millis)
        .window(minutes(1))
        .id(Location::header("linear-delivery"))
        .retries_keep_time()
        .retry_period(minutes(421))
        .patience(seconds(5))
        .largest_body(5 * MIB)
        .success(Success::Only200);
}
