use std::io;

use axum::body::Body;
use bytes::Bytes;
use futures_util::stream;
use tokio::sync::mpsc;

/// A body of no declared length, in these frames.
pub fn framed(frames: impl IntoIterator<Item = Bytes, IntoIter: Send + 'static>) -> Body {
    Body::from_stream(stream::iter(frames.into_iter().map(io::Result::Ok)))
}

/// A body that never comes. An answer that waits for it is a 408.
pub fn stalled() -> Body {
    Body::from_stream(stream::pending::<io::Result<Bytes>>())
}

/// Supplies a body frame by frame. Dropping it ends the body.
pub struct Feed(mpsc::UnboundedSender<io::Result<Bytes>>);

impl Feed {
    pub fn new() -> (Self, Body) {
        let (sender, mut frames) = mpsc::unbounded_channel();
        (Self(sender), Body::from_stream(stream::poll_fn(move |cx| frames.poll_recv(cx))))
    }

    pub fn push(&self, data: impl Into<Bytes>) {
        self.0.send(Ok(data.into())).unwrap();
    }

    /// Whether the body is still held by a reader.
    pub fn is_read(&self) -> bool {
        !self.0.is_closed()
    }

    pub fn break_off(self) {
        self.0.send(Err(io::ErrorKind::ConnectionReset.into())).unwrap();
    }
}
