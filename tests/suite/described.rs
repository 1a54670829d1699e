//! Signatures outside headers, HTTP dates, and handshakes, as keys of a custom scheme and in the senders that use them.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD as BASE64, Engine};
use bytes::Bytes;
use http::Request;
use tower_webhook::{Config, Scheme};

use crate::delimiters::mac;
use crate::support::{Edit, Endpoint, SECRET, Sender, URL};

fn scheme(keys: &str) -> Result<Sender, String> {
    let config = toml::from_str::<Config>(&format!(
        "secret = '{SECRET}'\n[scheme]\nname = 'acme'\n{}",
        keys.replace("; ", "\n")
    ));
    let builder = config.map_err(|error| error.message().to_owned())?.verifier_builder().unwrap();
    Ok(Sender::new(builder.build().map_err(|error| error.to_string())?.scheme().clone()))
}

fn with_handshakes(sender: &Sender) -> Endpoint {
    Endpoint::new(sender.layer().handshakes().unwrap())
}

fn post(body: &str) -> Request<Bytes> {
    Request::post(URL).body(Bytes::copy_from_slice(body.as_bytes())).unwrap()
}

#[tokio::test]
async fn a_signature_in_the_query() {
    let endpoint = scheme("parameter = 'sig'; template = '{body}'; id = { header = 'x-id' }").unwrap().endpoint();
    let status = async |query: &str, body| {
        endpoint.status(post(body).with_uri(&format!("/?{query}")).with_header("x-id", "7")).await
    };
    let signed = format!("a=1&sig={}", mac("{}"));
    assert_eq!((status(&signed, "{}").await, endpoint.last().hook.unsigned_id()), (200, Some("7")));
    assert_eq!(
        [status(&signed, "[]").await, status("sig=", "{}").await, status(&format!("{signed}&sig=0"), "{}").await],
        [401, 400, 400]
    );
    assert_eq!(
        endpoint.status(Request::get(format!("/?amount=9&sig={}", mac(""))).body(Bytes::new()).unwrap()).await,
        401
    );
}

#[tokio::test]
async fn a_body_that_is_a_jwt() {
    let keys = "body_jwt = true; id = { claim = 'jti' }; timestamp = { claim = 'iat' }; event_type = { json = 'kind' }";
    let (sender, claims) = (scheme(keys).unwrap(), r#"{"jti":"7","iat":1800000000,"kind":"paid"}"#);
    let token = |algorithm: &str, claims: &str| {
        let signed = format!("{}.{}", BASE64.encode(format!(r#"{{"alg":"{algorithm}"}}"#)), BASE64.encode(claims));
        post(&format!("{signed}.{}", BASE64.encode(const_hex::decode(mac(&signed)).unwrap())))
    };
    let endpoint = sender.endpoint();
    assert_eq!(endpoint.status(token("HS256", claims)).await, 200);
    let hook = endpoint.last().hook;
    assert_eq!((hook.id(), hook.event_type(), &hook.payload()[..]), (Some("7"), Some("paid"), claims.as_bytes()));
    for refused in [token("none", claims), token("HS256", &claims.replace("18", "17")), post(claims)] {
        assert_ne!(endpoint.status(refused).await, 200);
    }
    assert_eq!(endpoint.status(sender.post("{}")).await, 200);
}

#[tokio::test]
async fn an_http_date_has_one_spelling() {
    let keys = "header = 'x-sig'; template = '{body}{timestamp}'; timestamp = { header = 'date' }; timestamp_format = 'http-date'";
    let endpoint = scheme(keys).unwrap().endpoint();
    let status = async |date: &str| {
        endpoint.status(post("{}").with_header("date", date).with_header("x-sig", mac(&format!("{{}}{date}")))).await
    };
    assert_eq!(status("Fri, 15 Jan 2027 08:00:00 GMT").await, 200);
    for other in [
        "15 Jan 2027 08:00:00 GMT",
        "Mon, 15 Jan 2027 08:00:00 GMT",
        "Fri, 15 Jan 2027 08:00:00 +0000",
        "Fri, 15 Jan 2027 09:00:00 GMT",
    ] {
        assert_ne!(status(other).await, 200, "{other}");
    }
}

#[tokio::test]
async fn a_head_or_get_is_answered_only_as_a_handshake() {
    let custom =
        scheme("header = 'x-sig'; template = '{body}'; head_handshake = true; challenge = { query = 'c' }").unwrap();
    let [mandrill, trello, mailchimp] = [Scheme::mandrill(), Scheme::trello(), Scheme::mailchimp()].map(Sender::new);
    for (sender, method) in
        [(&custom, "HEAD"), (&custom, "GET"), (&mandrill, "HEAD"), (&trello, "HEAD"), (&mailchimp, "GET")]
    {
        let (endpoint, probe) =
            (with_handshakes(sender), || Request::builder().method(method).uri("/?c=1").body(Bytes::new()).unwrap());
        assert_eq!(
            (endpoint.status(probe()).await, endpoint.calls(), sender.endpoint().status(probe()).await),
            (200, 0, 400)
        );
    }
}

#[tokio::test]
async fn a_challenge_that_arrives_signed() {
    let start = "header = 'x-sig'; template = '{body}'; signed_challenge = true";
    let sender = scheme(&format!(
        "{start}; challenge = {{ json = 'c' }}; event_type = {{ json = 't' }}; challenge_type = 'check'"
    ))
    .unwrap();
    let (endpoint, challenge) = (with_handshakes(&sender), r#"{"t":"check","c":"abc"}"#);
    assert_eq!(
        (&*endpoint.send(sender.post(challenge)).await.body, endpoint.status(post(challenge)).await, endpoint.calls()),
        ("abc", 400, 0)
    );
    assert_eq!((endpoint.status(sender.post(r#"{"t":"paid","c":"abc"}"#)).await, endpoint.calls()), (200, 1));

    let custom = scheme(&format!("{start}; challenge = {{ header = 'smartsheet-hook-challenge' }}; challenge_reply = {{ header = 'smartsheet-hook-response' }}")).unwrap();
    for sender in [custom, Sender::new(Scheme::smartsheet())] {
        let endpoint = with_handshakes(&sender);
        for request in [sender.post("{}"), post("{}")] {
            let answer = endpoint.send(request.with_header("smartsheet-hook-challenge", "abc")).await;
            assert_eq!(
                (answer.status, answer.headers["smartsheet-hook-response"].as_bytes(), endpoint.calls()),
                (200, &b"abc"[..], 0)
            );
        }
    }
}

#[tokio::test]
async fn smartsheets_events_reach_the_handler_with_a_stray_challenge_and_without_leading_zeros() {
    let body = (0..).map(|n| format!(r#"{{"events":[{n}]}}"#)).find(|body| mac(body).starts_with('0')).unwrap();
    let request = post(&body).with_header("smartsheet-hmac-sha256", mac(&body).trim_start_matches('0'));
    let endpoint = with_handshakes(&Sender::new(Scheme::smartsheet()));
    assert_eq!(
        (endpoint.status(request.with_header("smartsheet-hook-challenge", "a")).await, endpoint.calls()),
        (200, 1)
    );
}

#[tokio::test]
async fn webexs_newer_header_decides_where_it_is_sent() {
    let sender = Sender::new(Scheme::webex());
    for (content, status) in [("{}", 200), ("[]", 401)] {
        let request =
            sender.post("{}").with_header("x-webex-signature", format!("SHA-512=00, SHA-256={}", mac(content)));
        assert_eq!(sender.endpoint().status(request).await, status);
    }
}

#[test]
fn a_description_that_could_not_verify_or_be_safe_does_not_start() {
    for (keys, advice) in [
        ("parameter = 's'; template = '{url}{body}'", "cannot have `{url}`"),
        ("parameter = 's'; algorithm = 'token'; unsigned_body = true", "use no token"),
        ("parameter = 's'; header = 's'; template = '{body}'", "keep one of"),
        ("parameter = '?s='; template = '{body}'", "not a plain name"),
        ("body_jwt = true; timestamp = { json = 'iat' }", "{ claim"),
        ("body_jwt = true; algorithm = 'rsa-sha256'; jwks_url = 'https://example.com/keys'", "set `audience`"),
        ("header = 's'; template = '{body}'; challenge = { json = 'c' }; signed_challenge = true", "swallow events"),
        ("header = 's'; template = '{body}'; id = { claim = 'jti' }", "are for a JWT"),
    ] {
        let error = scheme(keys).err().unwrap();
        assert!(error.contains(advice), "{keys}: {error}");
    }
}

#[test]
fn a_prefix_in_the_query_holds_no_space() {
    let error = tower_webhook::CustomScheme::in_query("acme", "sig", "{body}").prefix("HMAC ").build().unwrap_err();
    assert!(error.to_string().contains("keep spaces out of `prefix`"), "{error}");
}
