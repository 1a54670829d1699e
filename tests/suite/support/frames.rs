use std::io;
use std::task::Poll;

use axum::body::Body;
use bytes::Bytes;
use futures_util::stream;
use tokio::sync::mpsc;

/// A body of no declared length, in these frames.
pub fn framed(frames: impl IntoIterator<Item = Bytes, IntoIter: Send + 'static>) -> Body {
    Body::from_stream(stream::iter(frames.into_iter().map(io::Result::Ok)))
}

/// A body that fails the test if it is polled.
pub fn unreadable() -> Body {
    Body::from_stream(stream::poll_fn(|_| -> Poll<Option<io::Result<Bytes>>> { panic!("the body was polled") }))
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

    pub fn break_off(self) {
        self.0.send(Err(io::ErrorKind::ConnectionReset.into())).unwrap();
    }
}
