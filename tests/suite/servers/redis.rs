use std::process::{Command, Stdio};

use tempfile::TempDir;

use super::process::{Server, free_port};

/// It keeps nothing on disk unless an option says so.
pub struct RedisServer {
    port: u16,
    options: Vec<String>,
    process: Option<Server>,
    directory: TempDir,
}

impl RedisServer {
    pub fn start(options: &[&str]) -> Self {
        let options = options.iter().map(ToString::to_string).collect();
        let mut server = Self { port: free_port(), options, directory: TempDir::new().unwrap(), process: None };
        server.restart();
        server
    }

    pub fn port(&self) -> u16 {
        self.port
    }

    pub fn url(&self) -> String {
        format!("redis://127.0.0.1:{}", self.port)
    }

    pub fn restart(&mut self) {
        self.kill();
        let mut command = Command::new("redis-server");
        command.args(["--bind", "127.0.0.1", "--port", &self.port.to_string(), "--save", ""]).args(&self.options);
        self.process = Some(Server::start(command.current_dir(&self.directory).stdout(Stdio::null()), self.port));
    }

    /// Sends a signal, such as `STOP`, to the process.
    pub fn signal(&self, name: &str) {
        self.process.as_ref().unwrap().signal(name);
    }

    pub fn kill(&mut self) {
        self.process = None;
    }
}
