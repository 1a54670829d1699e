//! Edits a signed SNS message. If it still passes, a handler's parser reads the signed values from it.
#![no_main]

use std::sync::LazyLock;

use bytes::Bytes;
use libfuzzer_sys::fuzz_target;
use serde_json::Value;
use tower_webhook::{Scheme, Verifier};
use tower_webhook_fuzz::{Splice, pair, post, splice, verify};

const MESSAGES: [&str; 2] = [
    r#"{"Type":"Notification","Subject":"s","Message":"a\nMessageId\nb"}"#,
    r#"{"Type":"SubscriptionConfirmation","Subject":"s","Message":"a","Token":"t","SubscribeURL":"u"}"#,
];
static GENUINE: LazyLock<(Verifier, [Bytes; 2])> = LazyLock::new(|| {
    let (signer, verifier) = pair(Scheme::aws_sns());
    (verifier, MESSAGES.map(|message| signer.sign(post(message)).unwrap().into_body()))
});

fuzz_target!(|input: (bool, Vec<Splice<'_>>)| {
    let (is_confirmation, edits) = input;
    let original = &GENUINE.1[usize::from(is_confirmation)];
    let edited = edits.iter().fold(original.to_vec(), |body, &(at, len, patch)| splice(&body, at, len, patch));
    let Ok(Ok(theirs)) = verify(&GENUINE.0, post(edited)).map(|hook| hook.json::<Value>()) else { return };
    let ours: Value = serde_json::from_slice(original).unwrap();
    let own: &[&str] = if is_confirmation { &["Token", "SubscribeURL"] } else { &["Subject"] };
    for name in ["Type", "Message", "MessageId", "Timestamp", "TopicArn"].iter().chain(own) {
        assert_eq!(theirs[name], ours[name]);
    }
});
