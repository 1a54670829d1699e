//! A loopback proxy that can misbehave. It ends with its test's runtime.

use std::sync::Arc;
use std::sync::atomic::{AtomicU16, AtomicU64, AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

#[derive(Default)]
pub struct Proxy {
    pub port: u16,
    /// Where new connections go.
    pub target: AtomicU16,
    pub connections: AtomicUsize,
    /// The connections before this one pass nothing on, and stay open.
    pub silent_below: AtomicUsize,
    pub reply_delay_millis: AtomicU64,
}

impl Proxy {
    pub async fn start(target: u16) -> Arc<Self> {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let proxy =
            Arc::new(Self { port: listener.local_addr().unwrap().port(), target: target.into(), ..Self::default() });
        let shared = Arc::clone(&proxy);
        tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                tokio::spawn(Arc::clone(&shared).relay(client));
            }
        });
        proxy
    }

    async fn relay(self: Arc<Self>, mut client: TcpStream) -> std::io::Result<()> {
        let number = self.connections.fetch_add(1, SeqCst);
        let mut server = TcpStream::connect(("127.0.0.1", self.target.load(SeqCst))).await?;
        let ((from_client, to_client), (from_server, to_server)) = (client.split(), server.split());
        tokio::select! {
            end = self.copy(number, from_client, to_server, false) => end,
            end = self.copy(number, from_server, to_client, true) => end,
        }
    }

    async fn copy(
        &self,
        number: usize,
        mut from: impl AsyncRead + Unpin,
        mut to: impl AsyncWrite + Unpin,
        is_reply: bool,
    ) -> std::io::Result<()> {
        let mut buffer = [0; 4096];
        while let len @ 1.. = from.read(&mut buffer).await? {
            if is_reply {
                tokio::time::sleep(Duration::from_millis(self.reply_delay_millis.load(SeqCst))).await;
            }
            if number >= self.silent_below.load(SeqCst) {
                to.write_all(&buffer[..len]).await?;
            }
        }
        Ok(())
    }
}
