//! The server as an operator runs it: with a file, variables, signals and a log to read.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use tempfile::TempDir;
use ureq::Agent;
use ureq::http::Request;

use super::Reply;

/// Only there so that a hung server fails its test instead of the whole run.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Daemon {
    child: Child,
    /// Nothing, if the server ended without listening.
    address: Option<String>,
    folder: TempDir,
}

impl Daemon {
    /// Starts on a free loopback port, with these lines in the configuration file.
    pub fn with_file(text: &str) -> Self {
        Self::launch(text, |_, _| ())
    }

    /// `prepare` may add flags and variables, and put files in the working directory, which holds `sketchd.toml`.
    pub fn launch(text: &str, prepare: impl FnOnce(&mut Command, &Path)) -> Self {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("sketchd.toml"), text).unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_sketchd"));
        command.arg("serve").current_dir(folder.path()).env_remove("RUST_LOG");
        command.env("SKETCHD_CONFIG", "sketchd.toml").env("SKETCHD_LISTEN", "127.0.0.1:0");
        command.stdout(Stdio::piped()).stderr(File::create(folder.path().join("log")).unwrap());
        prepare(&mut command, folder.path());
        let mut child = command.spawn().unwrap();
        let first = BufReader::new(child.stdout.take().unwrap()).lines().next().map(Result::unwrap);
        let address = first.and_then(|line| Some(line.split_once("http://")?.1.to_owned()));
        Self { child, address, folder }
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.folder().join("log")).unwrap()
    }

    /// Asserts that the server ended with this code instead of listening, and returns what it said.
    #[track_caller]
    pub fn refusal(mut self, code: i32) -> String {
        assert_eq!(self.address, None, "the server started");
        assert_eq!(self.wait().code(), Some(code), "{}", self.log());
        self.log()
    }

    #[cfg(unix)]
    pub fn terminate(&self) {
        let sent = Command::new("sh").args(["-c", &format!("kill -TERM {}", self.child.id())]).status();
        assert!(sent.unwrap().success());
    }

    pub fn wait(&mut self) -> ExitStatus {
        until("the server ends", || self.child.try_wait().unwrap().is_some());
        self.child.wait().unwrap()
    }

    pub fn address(&self) -> &str {
        self.address.as_deref().unwrap_or_else(|| panic!("the server did not start: {}", self.log()))
    }

    pub fn get(&self, path: &str) -> Reply {
        self.send("GET", path, &[], "")
    }

    pub fn post(&self, path: &str, body: impl AsRef<[u8]>) -> Reply {
        self.send("POST", path, &[], body)
    }

    pub fn send(&self, method: &str, path: &str, headers: &[(&str, &str)], body: impl AsRef<[u8]>) -> Reply {
        let config = Agent::config_builder().http_status_as_error(false).proxy(None).max_redirects(0);
        let agent = config.timeout_global(Some(PATIENCE)).build().new_agent();
        let request = Request::builder().method(method).uri(format!("http://{}{path}", self.address()));
        let request = headers.iter().fold(request, |request, &(name, value)| request.header(name, value));
        let response = match method {
            "POST" | "PUT" | "PATCH" => agent.run(request.body(body.as_ref()).unwrap()),
            _ => agent.run(request.body(()).unwrap()),
        };
        Reply::read(format!("{method} {path}"), response.unwrap_or_else(|error| panic!("{method} {path}: {error}")))
    }

    pub fn connect(&self) -> Wire {
        let stream = TcpStream::connect(self.address()).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        Wire(BufReader::new(stream))
    }

    /// Sends only the head of a request, such as `GET /healthz`.
    pub fn begin(&self, request: &str, headers: &[&str]) -> Wire {
        let headers: String = headers.iter().map(|header| format!("{header}\r\n")).collect();
        let mut wire = self.connect();
        wire.send(&format!("{request} HTTP/1.1\r\nHost: localhost\r\n{headers}\r\n"));
        wire
    }

    /// The value of a series, which is named with its labels.
    pub fn metric(&self, series: &str) -> Option<f64> {
        let text = self.get("/metrics").expect(200).text();
        text.lines().find_map(|line| line.strip_prefix(series)?.strip_prefix(' ')?.parse().ok())
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        // Either call fails only if the process has already gone.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// A connection on which a test chooses when each byte is sent.
pub struct Wire(pub BufReader<TcpStream>);

impl Wire {
    pub fn send(&mut self, text: &str) {
        self.0.get_mut().write_all(text.as_bytes()).unwrap();
    }

    /// Reads up to the first line that holds `text`, and returns that line.
    #[track_caller]
    pub fn line_with(&mut self, text: &str) -> String {
        let line = self.0.by_ref().lines().map(Result::unwrap).find(|line| line.contains(text));
        line.unwrap_or_else(|| panic!("the connection ended without {text:?}"))
    }

    #[track_caller]
    pub fn status(&mut self) -> u16 {
        self.line_with("HTTP/1.1 ").split(' ').nth(1).unwrap().parse().unwrap()
    }

    /// Everything until the server closes the connection.
    pub fn rest(&mut self) -> String {
        std::io::read_to_string(&mut self.0).unwrap()
    }
}

#[track_caller]
pub fn until(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < PATIENCE, "gave up waiting until {what}");
        thread::sleep(Duration::from_millis(10));
    }
}
