use std::cell::RefCell;
use std::io;
use std::sync::Once;

thread_local!(static TEXT: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });

/// What this thread logs. The subscriber is global, because `tracing` caches interest globally.
pub struct Logs;

impl Logs {
    pub fn capture() -> Self {
        static INSTALL: Once = Once::new();
        INSTALL.call_once(|| {
            tracing_subscriber::fmt()
                .with_max_level(tracing::Level::DEBUG)
                .with_ansi(false)
                .with_writer(|| Self)
                .init();
        });
        TEXT.take();
        Self
    }

    /// Everything since the last call.
    pub fn take(&self) -> String {
        String::from_utf8(TEXT.take()).unwrap()
    }
}

impl io::Write for Logs {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        TEXT.with_borrow_mut(|text| text.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
