mod endpoint;
mod frames;
mod logs;
mod sender;
mod vector;

pub use endpoint::{Answer, Endpoint, send};
pub use frames::{Feed, framed, unreadable};
pub use logs::Logs;
pub use sender::{CREDENTIALS, Edit, NOW, SECRET, Sender, URL, at, schemes};
pub use vector::Vector;
