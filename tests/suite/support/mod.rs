mod endpoint;
mod frames;
mod key_server;
mod logs;
mod sender;
mod vector;

pub use endpoint::{Answer, Endpoint, send};
pub use frames::{Feed, framed, unreadable};
pub use key_server::KeyServer;
pub use logs::Logs;
#[cfg(feature = "pki")]
pub use sender::{AUDIENCE, RSA_KEYS};
pub use sender::{CREDENTIALS, Edit, NOW, SECRET, Sender, URL, at, missing_feature, schemes};
pub use vector::Vector;
