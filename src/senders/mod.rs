//! The built-in senders, one file each. `docs/architecture.md` says how to add one.

use std::str::FromStr;

use crate::error::quote::{self, letters};
use crate::error::{ConfigError, Problem};
use crate::scheme::Scheme;

/// Gives a sender its name and its constructor. The scheme is what the file's `define` returns, or another sender's.
macro_rules! sender {
    ($(#[doc = $doc:literal])+ pub fn $constructor:ident() = $name:literal;) => {
        sender!(@declare $constructor, $name, [$($doc)+], {
            use crate::scheme::definition::SchemeDefinition;
            static DEFINITION: std::sync::LazyLock<SchemeDefinition> =
                std::sync::LazyLock::new(|| SchemeDefinition { name: $name.to_owned(), ..define() });
            crate::Scheme::builtin(&DEFINITION)
        });
    };
    ($(#[doc = $doc:literal])+ pub fn $constructor:ident() = $name:literal, same as $other:ident;) => {
        sender!(@declare $constructor, $name, [$($doc)+], crate::Scheme::$other());
    };
    (@declare $constructor:ident, $name:literal, [$($doc:literal)+], $scheme:expr) => {
        pub(super) const SENDER: super::Sender = super::Sender {
            name: $name,
            scheme: crate::Scheme::$constructor,
            #[cfg(feature = "cli")]
            docs: &[$($doc),+],
        };

        impl crate::Scheme {
            $(#[doc = $doc])+
            pub fn $constructor() -> Self {
                $scheme
            }
        }
    };
}

macro_rules! senders {
    ($($file:ident,)+) => {
        $(mod $file;)+

        pub(crate) const SENDERS: &[Sender] = &[$($file::SENDER),+];
    };
}

senders! {
    // Where schemes look alike, `explain` names the earliest, so the most general come first.
    hookstack,
    hook_mesh,
    hypeline,
    hooksniff,
    hostedhooks,
    standard_webhooks,
    svix,

    // The rest are in order of name.
    adyen,
    adyen_platform,
    airtable,
    airwallex,
    alchemy,
    anthropic,
    app_store_connect,
    apple_app_store,
    asana,
    aws_sns,
    azure_devops,
    bigcommerce,
    bitbucket,
    r#box,
    braintree,
    btcpay,
    buildkite,
    cal_com,
    calendly,
    cashfree,
    chargebee,
    checkout_com,
    circleci,
    clerk,
    clickup,
    cloudflare_stream,
    cloudinary,
    coinbase_commerce,
    contentful,
    convoy,
    creem,
    customer_io,
    discord,
    discord_events,
    discourse,
    docusign,
    dodo_payments,
    dropbox,
    dwolla,
    easypost,
    elevenlabs,
    expo_eas,
    fastspring,
    flutterwave,
    gemini,
    ghost,
    gitea,
    github,
    gitlab,
    gitlab_token,
    gocardless,
    google_pubsub,
    grafana,
    greenhouse,
    hcp_terraform,
    help_scout,
    heroku,
    hook0,
    hookdeck,
    hubspot,
    incident_io,
    increase,
    intercom,
    jira,
    kick,
    klaviyo,
    knock,
    launchdarkly,
    lemonsqueezy,
    line,
    linear,
    lithic,
    livekit,
    mailchimp,
    mailgun,
    mandrill,
    mercado_pago,
    meta,
    microsoft_teams,
    modern_treasury,
    mollie,
    mux,
    netlify,
    notion,
    nylas,
    okta,
    onfido,
    openai,
    orb,
    paddle,
    pagerduty,
    pandadoc,
    paypal,
    paystack,
    persona,
    plaid,
    polar,
    postmark,
    pusher,
    qstash,
    quickbooks,
    razorpay,
    recall_ai,
    recurly,
    render,
    replicate,
    resend,
    retell,
    revenuecat,
    revolut,
    sanity,
    segment,
    sendgrid,
    sentry,
    shopify,
    slack,
    smartsheet,
    sonarqube,
    square,
    squarespace,
    stream_chat,
    stripe,
    stytch,
    sumsub,
    supabase,
    tailscale,
    telegram,
    telnyx,
    tiktok,
    tiktok_shop,
    todoist,
    trello,
    twilio,
    twitch,
    typeform,
    vercel,
    veriff,
    vonage,
    webex,
    webflow,
    whop,
    wise,
    wix,
    woocommerce,
    workos,
    x,
    xendit,
    xero,
    zendesk,
    zoom,
}

pub(crate) struct Sender {
    pub(crate) name: &'static str,
    pub(crate) scheme: fn() -> Scheme,
    #[cfg(feature = "cli")]
    pub(crate) docs: &'static [&'static str],
}

impl Scheme {
    /// Every built-in scheme, once each.
    pub fn builtins() -> impl Iterator<Item = Self> {
        SENDERS.iter().filter_map(|sender| Some((sender.scheme)()).filter(|scheme| scheme.name() == sender.name))
    }
}

impl FromStr for Scheme {
    type Err = ConfigError;

    fn from_str(name: &str) -> Result<Self, ConfigError> {
        Sender::called(name).map(|sender| (sender.scheme)())
    }
}

impl Sender {
    pub(crate) fn called(name: &str) -> Result<&'static Self, ConfigError> {
        SENDERS.iter().find(|sender| letters(sender.name).eq(letters(name))).ok_or_else(|| {
            let nearest = quote::nearest(name, SENDERS.iter().map(|sender| sender.name));
            let name = if nearest.is_empty() { quote::short_word(name) } else { quote::name(name) };
            Problem::UnknownScheme { name: name.to_owned(), nearest }.into()
        })
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_list_is_in_order() {
        assert!(super::SENDERS[7..].is_sorted_by(|a, b| a.name < b.name));
    }
}
