//! Real connections on loopback. Each server ends with its test's runtime.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::time::Duration;

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::extract::Request;
use axum::routing::post;
use bytes::Bytes;
use http::{HeaderMap, Version};
use hyper_util::client::legacy::Client;
use hyper_util::rt::{TokioExecutor, TokioIo};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;
use tower::{Layer, service_fn};
use tower_webhook::{Dedup, MemoryStore, Scheme, VerifiedWebhook};

use crate::support::{Edit, Sender, framed};

fn sender() -> Sender {
    Sender::new(Scheme::hooksniff()).id("msg_1")
}

async fn listen() -> (TcpListener, SocketAddr) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    (listener, address)
}

pub async fn serve(app: Router) -> SocketAddr {
    let (listener, address) = listen().await;
    tokio::spawn(axum::serve(listener, app).into_future());
    address
}

async fn serve_echo() -> SocketAddr {
    let describe = async |version: Version, headers: HeaderMap, body: Bytes| {
        format!("{version:?} chunked={} {}", headers.contains_key("transfer-encoding"), body.len())
    };
    serve(Router::new().route("/hooks", post(describe).route_layer(sender().layer()))).await
}

pub async fn fetch(address: SocketAddr, http2: bool, mut request: Request) -> (u16, String) {
    *request.uri_mut() = format!("http://{address}/hooks").parse().unwrap();
    let response = Client::builder(TokioExecutor::new()).http2_only(http2).build_http().request(request).await.unwrap();
    let status = response.status().as_u16();
    (status, String::from_utf8(to_bytes(Body::new(response.into_body()), 1024).await.unwrap().into()).unwrap())
}

/// Writes the signed head of `{}` by hand, then `rest`.
async fn write_raw(address: SocketAddr, rest: &str) -> TcpStream {
    let mut text = "POST /hooks HTTP/1.1\r\nhost: localhost\r\n".to_owned();
    for (name, value) in sender().post("{}").headers() {
        text += &format!("{name}: {}\r\n", value.to_str().unwrap());
    }
    let mut stream = TcpStream::connect(address).await.unwrap();
    stream.write_all((text + rest).as_bytes()).await.unwrap();
    stream
}

async fn read_status(stream: &mut TcpStream) -> String {
    let mut start = [0; "HTTP/1.1 200".len()];
    stream.read_exact(&mut start).await.unwrap();
    String::from_utf8_lossy(&start[9..]).into_owned()
}

#[tokio::test]
async fn http1_with_a_length_chunked_and_http2_all_verify() {
    let (address, body) = (serve_echo().await, Bytes::from(vec![b'x'; 300_000]));
    for (http2, in_frames, expected) in [
        (false, false, "HTTP/1.1 chunked=false 300000"),
        (false, true, "HTTP/1.1 chunked=true 300000"),
        (true, false, "HTTP/2.0 chunked=false 300000"),
        (true, true, "HTTP/2.0 chunked=false 300000"),
    ] {
        let send_as = |body: Bytes| if in_frames { framed([body.slice(..7), body.slice(7..)]) } else { body.into() };
        let genuine = sender().post(body.clone());
        assert_eq!(fetch(address, http2, genuine.clone().map(send_as)).await, (200, expected.to_owned()));
        assert_eq!(fetch(address, http2, genuine.replacing("x", "y").map(send_as)).await.0, 401);
    }
}

#[tokio::test]
async fn it_runs_on_bare_hyper() {
    let handler = service_fn(async |request: Request| {
        let id = request.extensions().get::<VerifiedWebhook>().unwrap().id().unwrap().to_owned();
        Ok::<_, Infallible>(http::Response::new(Body::from(id)))
    });
    let service = TowerToHyperService::new(sender().layer().layer(handler));
    let (listener, address) = listen().await;
    tokio::spawn(async move {
        for _ in 0..2 {
            let stream = TokioIo::new(listener.accept().await.unwrap().0);
            tokio::spawn(hyper::server::conn::http1::Builder::new().serve_connection(stream, service.clone()));
        }
    });

    assert_eq!(fetch(address, false, sender().post("{}").map(Body::from)).await, (200, "msg_1".to_owned()));
    assert_eq!(fetch(address, false, sender().post("{}").with_body("[]".into())).await.0, 401);
}

#[tokio::test]
async fn stalled_cut_and_oversized_bodies_are_answered() {
    let layer = sender().layer().read_timeout(Duration::from_millis(200));
    let address = serve(Router::new().route("/hooks", post(()).route_layer(layer))).await;

    assert_eq!(read_status(&mut write_raw(address, "content-length: 2\r\n\r\n{").await).await, "408");
    assert_eq!(read_status(&mut write_raw(address, "content-length: 1125899906842624\r\n\r\n").await).await, "413");
    assert_eq!(
        read_status(&mut write_raw(address, "transfer-encoding: chunked\r\n\r\n2\r\n{}\r\nzz\r\n").await).await,
        "400"
    );
}

#[tokio::test]
async fn after_a_client_hangs_up_the_retry_is_handled() {
    let (started, mut starts) = mpsc::unbounded_channel();
    let handler = move |headers: HeaderMap| async move {
        // The receiver of this channel learns when the handler is dropped.
        let (_alive, ended) = tokio::sync::oneshot::channel::<()>();
        started.send(ended).unwrap();
        if headers.contains_key("x-hang") {
            std::future::pending::<()>().await;
        }
        "handled"
    };
    let layer = sender().layer().dedup(Dedup::new(MemoryStore::new(), "orders")).unwrap();
    let address = serve(Router::new().route("/hooks", post(handler).route_layer(layer))).await;

    let stream = write_raw(address, "x-hang: 1\r\ncontent-length: 2\r\n\r\n{}").await;
    let ended = starts.recv().await.unwrap();
    drop(stream);
    ended.await.unwrap_err();
    assert_eq!(fetch(address, false, sender().post("{}").map(Body::from)).await, (200, "handled".to_owned()));
}

#[tokio::test]
async fn a_refusal_in_mid_upload_announces_the_close() {
    let mut stream = TcpStream::connect(serve_echo().await).await.unwrap();
    stream.write_all(b"POST /hooks HTTP/1.1\r\nhost: localhost\r\ncontent-length: 9999\r\n\r\n{").await.unwrap();
    let mut answer = format!("HTTP/1.1 {}", read_status(&mut stream).await);
    stream.shutdown().await.unwrap();
    stream.read_to_string(&mut answer).await.unwrap();
    assert!(answer.starts_with("HTTP/1.1 400") && answer.contains("connection: close"), "{answer}");
}
