//! A throw-away Postgres cluster on a free loopback port. The benchmarks use it too.

use std::fs;
use std::net::TcpListener;
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

pub struct PostgresServer {
    port: u16,
    directory: TempDir,
}

impl PostgresServer {
    pub fn start() -> Self {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let server = Self { port, directory: TempDir::new().unwrap() };
        if is_root() {
            assert!(Command::new("chown").arg("postgres").arg(server.directory.path()).status().unwrap().success());
        }
        assert!(server.run("initdb", &["--auth=trust", "--username=postgres", "--no-sync"]));
        server.resume();
        server
    }

    pub fn url(&self) -> String {
        format!("postgres://postgres@127.0.0.1:{}/postgres", self.port)
    }

    /// Stops it as a crash would.
    pub fn crash(&self) -> bool {
        self.run("pg_ctl", &["stop", "--mode=immediate"])
    }

    pub fn resume(&self) {
        let options = format!("-h 127.0.0.1 -p {} -k ''", self.port);
        assert!(self.run("pg_ctl", &["start", "--log=log", "--options", &options]));
    }

    fn run(&self, program: &str, arguments: &[&str]) -> bool {
        // Debian keeps these programs off the PATH.
        let versions = fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
        let program = versions.map(|version| version.path().join("bin").join(program)).max().unwrap_or(program.into());
        let mut command = Command::new(if is_root() { PathBuf::from("runuser") } else { program.clone() });
        if is_root() {
            command.args(["-u", "postgres", "--"]).arg(program);
        }
        let output = command.args(["-D", "data"]).args(arguments).current_dir(&self.directory).output();
        let output = output.expect("this needs Postgres's initdb and pg_ctl");
        eprint!("{}", String::from_utf8_lossy(&output.stderr));
        output.status.success()
    }
}

impl Drop for PostgresServer {
    fn drop(&mut self) {
        self.crash();
    }
}

/// Postgres refuses to run as root.
fn is_root() -> bool {
    Command::new("id").arg("-u").output().unwrap().stdout == b"0\n"
}
