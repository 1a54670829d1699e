//! Senders from A to C.

use crate::crypto::Encoding;
use crate::scheme::Location;
use crate::secret::KeyFormat;
use crate::senders::words::{basic, body, days, hours, minutes, seconds, signs, standard, timed_list};
use crate::senders::{adyen, apple_app_store, aws_sns, braintree, cloudinary, contentful};
use crate::spec::delivery::{KIB, Success};
use crate::spec::{RefusalStyle, TimestampFormat};

schemes! {
    /// Adyen's standard webhooks. **Only eight fields of each item are signed.**
    adyen = "adyen": adyen::spec();

    /// Adyen's banking and management webhooks.
    adyen_platform = "adyen-platform": body("hmacsignature")
        .encoding(Encoding::Base64)
        .key_format(KeyFormat::Hex)
        .retries(true)
        .patience(seconds(10));

    /// Airwallex.
    airwallex = "airwallex": signs("{timestamp}{body}", "x-signature")
        .timestamp(Location::header("x-timestamp"))
        .timestamp_format(TimestampFormat::Millis)
        .window(days(4))
        .id(Location::json("id"))
        .retry_period(days(3))
        .success(Success::Only200)
        .issues_secret();

    /// Alchemy, with the whole signing key.
    alchemy = "alchemy": body("x-alchemy-signature")
        .id(Location::json("id"))
        .id_may_repeat(true)
        .retry_period(hours(1))
        .success(Success::Only200)
        .issues_secret();

    /// App Store Server Notifications V2. Needs the `pki` feature, and the app's bundle id as the
    /// [audience](crate::VerifierBuilder::audience). It takes no secret.
    apple_app_store = "apple-app-store": apple_app_store::spec();

    /// Asana. Its handshake delivers the secret, which is echoed and never adopted.
    asana = "asana": body("x-hook-signature")
        .challenge(Location::header("x-hook-secret"))
        .challenge_reply(Location::header("x-hook-secret"))
        .issues_secret();

    /// Amazon SNS, without raw message delivery. Needs the `pki` feature, and each topic's ARN as an
    /// [audience](crate::VerifierBuilder::audience). **`MessageAttributes` and `UnsubscribeURL` are not
    /// signed.**
    aws_sns = "aws-sns": aws_sns::spec();

    /// Azure DevOps' service hooks, with `user:password`. **Nothing is signed**: the request carries
    /// the secret.
    azure_devops = "azure-devops": basic().retries(true);

    /// BigCommerce, with the app's client secret as it is shown.
    bigcommerce = "bigcommerce": standard(&["webhook-"]).retry_period(days(2)).success(Success::Asks(200))
        .issues_secret();

    /// Bitbucket.
    bitbucket = "bitbucket": body("x-hub-signature")
        .prefix("sha256=")
        .id(Location::header("x-request-uuid"))
        .retries(true)
        .patience(seconds(10))
        .largest_body(256 * KIB);

    /// Box, with the primary key, the secondary one or both.
    r#box = "box": signs("{body}{timestamp}", "box-signature-primary")
        .or_header("box-signature-secondary")
        .encoding(Encoding::Base64)
        .timestamp(Location::header("box-delivery-timestamp"))
        .timestamp_format(TimestampFormat::Rfc3339)
        .window(minutes(10))
        .id(Location::json("id"))
        .retry_period(hours(2))
        .issues_secret();

    /// Braintree, with the private key.
    braintree = "braintree": braintree::spec();

    /// BTCPay Server. It retries only if you enable that.
    btcpay = "btcpay": body("btcpay-sig")
        .prefix("sha256=")
        .id(Location::json("originalDeliveryId"))
        .retries(false)
        .success(Success::Any2xx);

    /// Buildkite, set to send a signature and not the token.
    buildkite = "buildkite": signs("{timestamp}.{body}", "x-buildkite-signature")
        .separator(',')
        .prefix("signature=")
        .timestamp(Location::entry("timestamp"));

    /// Cal.com.
    cal_com = "cal-com": body("x-cal-signature-256").retries(false);

    /// Calendly, with the signing key. Never answer 410, which deletes the subscription.
    calendly = "calendly": timed_list("calendly-webhook-signature", "v1=")
        .window(hours(25))
        .retry_period(days(1))
        .patience(seconds(15))
        .success(Success::Any2xx);

    /// Cashfree Payments, with the API client secret.
    cashfree = "cashfree": signs("{timestamp}{body}", "x-webhook-signature")
        .encoding(Encoding::Base64)
        .timestamp(Location::header("x-webhook-timestamp"))
        .timestamp_format(TimestampFormat::Millis)
        .window(hours(25))
        .retry_period(minutes(42))
        .success(Success::Asks(200))
        .issues_secret();

    /// Chargebee, with `user:password`. **Nothing is signed**: the request carries the secret.
    chargebee = "chargebee": basic()
        .id(Location::json("id"))
        .envelope(&["webhook_status", "webhook_failure_reason", "webhooks"])
        .retry_period(hours(79))
        .success(Success::Any2xx);

    /// Checkout.com, with the signature key.
    checkout_com = "checkout-com": body("cko-signature")
        .retry_period(hours(30))
        .patience(seconds(10))
        .success(Success::Any2xx);

    /// CircleCI.
    circleci = "circleci": body("circleci-signature")
        .separator(',')
        .prefix("v1=")
        .id(Location::json("id"))
        .retries(true)
        .patience(seconds(10))
        .success(Success::Any2xx);

    /// ClickUp. One 401 suspends its webhook, so refusals are 400.
    clickup = "clickup": body("x-signature").refusals(RefusalStyle::BadRequest).retries(true).patience(seconds(7))
        .issues_secret();

    /// Cloudflare Stream.
    cloudflare_stream = "cloudflare-stream": signs("{timestamp}.{body}", "webhook-signature")
        .separator(',')
        .prefix("sig1=")
        .timestamp(Location::entry("time"))
        .issues_secret();

    /// Cloudinary, with the API secret.
    cloudinary = "cloudinary": cloudinary::spec();

    /// Coinbase Commerce.
    coinbase_commerce = "coinbase-commerce": body("x-cc-webhook-signature")
        .id(Location::json("event.id"))
        .id_may_repeat(true)
        .envelope(&["id", "attempt_number", "scheduled_for"])
        .retry_period(days(3))
        .success(Success::Asks(200))
        .issues_secret();

    /// Contentful. Set a [public URL](crate::VerifierBuilder::public_url) only if a proxy rewrites the
    /// path.
    contentful = "contentful": contentful::spec();

    /// Creem.
    creem = "creem": body("creem-signature")
        .id(Location::json("id"))
        .retry_period(minutes(67))
        .success(Success::Asks(200))
        .issues_secret();

    /// Customer.io. Its later events wait behind one that fails.
    customer_io = "customer-io": signs("v0:{timestamp}:{body}", "x-cio-signature")
        .timestamp(Location::header("x-cio-timestamp"))
        .window(days(8))
        .id(Location::json("event_id"))
        .id_may_repeat(true)
        .retry_period(days(7))
        .patience(seconds(4))
        .success(Success::Any2xx)
        .issues_secret();
}
