use actix_web::error::{ErrorBadRequest, InternalError};
use actix_web::http::StatusCode;
use actix_web::{HttpRequest, web};
use tower_webhook::{VerifiedWebhook, Verifier};

pub fn configure(app: &mut web::ServiceConfig, verifier: Verifier) {
    // actix-web allows only 256 KiB unless you raise it.
    app.app_data(web::Data::new(verifier)).app_data(web::PayloadConfig::new(2 << 20));
    app.route("/hooks", web::post().to(receive));
}

async fn receive(verifier: web::Data<Verifier>, request: HttpRequest, body: web::Bytes) -> actix_web::Result<String> {
    let hook = verify(&verifier, &request, body)?;
    Ok(format!("got {} bytes", hook.body().len()))
}

// actix-web 4 has its own, older `http` types, so the head is copied into those of `http` 1.
fn verify(verifier: &Verifier, request: &HttpRequest, body: web::Bytes) -> actix_web::Result<VerifiedWebhook> {
    let mut head = http::Request::builder().method(request.method().as_str()).uri(request.uri().to_string());
    for (name, value) in request.headers() {
        head = head.header(name.as_str(), value.as_bytes());
    }
    let (parts, ()) = head.body(()).map_err(ErrorBadRequest)?.into_parts();
    verifier.verify(&parts, body).map_err(|rejection| {
        let status = StatusCode::from_u16(rejection.status().as_u16()).unwrap_or(StatusCode::BAD_REQUEST);
        InternalError::new(rejection.kind().code(), status).into()
    })
}

#[cfg(test)]
#[test]
fn only_a_genuine_delivery_is_handled() {
    use actix_web::{App, test};

    actix_web::rt::System::new().block_on(async {
        let app = test::init_service(App::new().configure(|app| configure(app, crate::verifier()))).await;
        let signed = crate::signed("{}");
        for (body, status) in [("{}", 200), ("[]", 401)] {
            let signature = ("x-hub-signature-256", signed.headers()["x-hub-signature-256"].as_bytes());
            let request = test::TestRequest::post().uri("/hooks").insert_header(signature).set_payload(body);
            assert_eq!(test::call_service(&app, request.to_request()).await.status().as_u16(), status);
        }
    });
}
