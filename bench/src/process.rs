//! Child processes on loopback, each killed by its id when dropped.

use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{fs, thread};

pub struct Server(Child);

impl Server {
    /// Waits until `command` listens on `port`.
    pub fn start(command: &mut Command, port: u16) -> Self {
        let server = Self(command.spawn().unwrap_or_else(|error| panic!("{:?}: {error}", command.get_program())));
        for _ in 0..500 {
            if TcpStream::connect(("127.0.0.1", port)).is_ok() {
                return server;
            }
            thread::sleep(Duration::from_millis(10));
        }
        panic!("{:?} did not start", command.get_program());
    }

    /// It keeps nothing on disk, so a restart loses every record.
    pub fn redis(port: u16, extra: &[&str]) -> Self {
        let options = ["--bind", "127.0.0.1", "--port", &port.to_string(), "--save", ""];
        Self::start(
            Command::new("redis-server")
                .args(options)
                .args(extra)
                .current_dir(std::env::temp_dir())
                .stdout(Stdio::null()),
            port,
        )
    }

    pub fn id(&self) -> u32 {
        self.0.id()
    }

    pub fn signal(&self, name: &str) {
        assert!(Command::new("sh").args(["-c", &format!("kill -{name} {}", self.id())]).status().unwrap().success());
    }
}

/// Sends SIGKILL.
impl Drop for Server {
    fn drop(&mut self) {
        self.0.kill().unwrap();
        self.0.wait().unwrap();
    }
}

pub fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

/// Bytes, from a field of Linux's process status such as `VmRSS`.
pub fn memory(id: u32, field: &str) -> usize {
    let status = fs::read_to_string(format!("/proc/{id}/status")).unwrap();
    let line = status.lines().find(|line| line.starts_with(field)).unwrap();
    line.split_whitespace().nth(1).unwrap().parse::<usize>().unwrap() * 1024
}
