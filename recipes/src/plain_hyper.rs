use std::convert::Infallible;

use hyper::server::conn::http1;
use hyper_util::{rt::TokioIo, service::TowerToHyperService};
use tokio::net::TcpListener;
use tower::{Layer, service_fn};
use tower_webhook::{VerifiedWebhook, Verifier, WebhookLayer};

pub async fn serve(listener: TcpListener, verifier: Verifier) -> std::io::Result<()> {
    let service = WebhookLayer::new(verifier).layer(service_fn(receive));
    loop {
        let socket = TokioIo::new(listener.accept().await?.0);
        tokio::spawn(http1::Builder::new().serve_connection(socket, TowerToHyperService::new(service.clone())));
    }
}

async fn receive<B>(request: hyper::Request<B>) -> Result<hyper::Response<String>, Infallible> {
    let hook = request.extensions().get::<VerifiedWebhook>().expect("the layer adds it");
    Ok(hyper::Response::new(format!("got {} bytes", hook.body().len())))
}

#[cfg(test)]
#[tokio::test]
async fn only_a_genuine_delivery_is_handled() {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};

    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(serve(listener, crate::verifier()));
    let signature = crate::signed("{}").headers()["x-hub-signature-256"].to_str().unwrap().to_owned();
    for (body, expected) in [("{}", "got 2 bytes"), ("[]", "invalid_signature")] {
        let (mut socket, mut answer) = (tokio::net::TcpStream::connect(address).await.unwrap(), String::new());
        let request = format!(
            "POST / HTTP/1.1\r\nconnection: close\r\ncontent-length: 2\r\nx-hub-signature-256: {signature}\r\n\r\n{body}"
        );
        socket.write_all(request.as_bytes()).await.unwrap();
        socket.read_to_string(&mut answer).await.unwrap();
        assert!(answer.contains(expected), "{answer}");
    }
}
