use axum::{Router, routing::post};
use tower_webhook::{VerifiedWebhook, Verifier, WebhookLayer};

pub async fn run(verifier: Verifier) -> Result<(), lambda_http::Error> {
    lambda_http::run(app(verifier)).await
}

fn app(verifier: Verifier) -> Router {
    let receive = async |hook: VerifiedWebhook| println!("{:?}", hook.event_type());
    // API Gateway can put the stage's name before the path, so this takes any path.
    Router::new().route("/{*path}", post(receive).route_layer(WebhookLayer::new(verifier)))
}

#[cfg(test)]
#[tokio::test]
async fn api_gateways_events_verify_as_text_and_as_base64() {
    use base64::prelude::{BASE64_STANDARD, Engine};
    use serde_json::json;
    use tower::ServiceExt;

    let body = r#"{ "zen": "é" }"#;
    let headers = json!({ "host": "example.com", "x-hub-signature-256": crate::signed(body).headers()["x-hub-signature-256"].to_str().unwrap() });
    let rest = json!({
        "path": "/hooks", "httpMethod": "POST", "headers": headers,
        "requestContext": { "stage": "prod", "httpMethod": "POST", "requestTimeEpoch": 0, "identity": {} },
    });
    let http = json!({
        "version": "2.0", "rawPath": "/hooks", "headers": headers,
        "requestContext": { "stage": "$default", "timeEpoch": 0, "http": { "method": "POST", "path": "/hooks" } },
    });
    for mut event in [rest, http] {
        for (text, is_base64, status) in
            [(body.into(), false, 200), (BASE64_STANDARD.encode(body), true, 200), ("{}".into(), false, 401)]
        {
            (event["body"], event["isBase64Encoded"]) = (json!(text), json!(is_base64));
            let request = lambda_http::request::from_str(&event.to_string()).unwrap();
            assert_eq!(app(crate::verifier()).oneshot(request).await.unwrap().status(), status);
        }
    }
}
