//! The five first senders, and Standard Webhooks.

use crate::secret::KeyFormat;
use crate::senders::hookstack;
use crate::senders::words::{days, hours, seconds, standard, timed_list};
use crate::spec::delivery::Success;

schemes! {
    /// HookStack. It signs compact JSON: if whitespace was added, the handler gets the bytes that were
    /// signed. It waits 7 seconds for an answer.
    hookstack = "hookstack": hookstack::spec();

    /// Hook Mesh. It looks like Standard Webhooks, but the key is the secret's whole text.
    hook_mesh = "hook-mesh": standard(&["webhook-"]).retry_period(days(2)).issues_secret();

    /// Hypeline. The key is the decoded secret, or its whole text.
    hypeline = "hypeline": standard(&["webhook-"])
        .key_format(KeyFormat::Base64)
        .or_key_format(KeyFormat::Text)
        .retries(true);

    /// HookSniff, and its playground. The older signature without a timestamp is never accepted.
    hooksniff = "hooksniff": standard(&["webhook-", "x-hooksniff-"])
        .key_format(KeyFormat::Base64)
        .or_key_format(KeyFormat::Text)
        .retries(true);

    /// HostedHooks. It retries every answer but 200, so a handler must not answer 202 or 204.
    hostedhooks = "hostedhooks": timed_list("hostedhooks-signature", "s=")
        .or_header("http_hostedhooks_signature")
        .or_header("hostedhooks_signature")
        .or_header("http-hostedhooks-signature")
        .retries(true)
        .success(Success::Only200)
        .issues_secret();

    /// Standard Webhooks: `v1` with a `whsec_` secret, and `v1a` with a `whpk_` public key and the
    /// `ed25519` feature.
    standard_webhooks = "standard-webhooks": standard(&["webhook-"])
        .key_format(KeyFormat::Base64)
        .ed25519_prefix("v1a,");

    /// Svix: Standard Webhooks under `svix-*` or `webhook-*` headers.
    svix = "svix": standard(&["svix-", "webhook-"])
        .key_format(KeyFormat::Base64)
        .ed25519_prefix("v1a,")
        .retry_period(hours(28))
        .patience(seconds(15))
        .success(Success::Any2xx);
}
