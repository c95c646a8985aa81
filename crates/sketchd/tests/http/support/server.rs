//! The binary under test, on a loopback port and a data folder of its own.

use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;
use ureq::http::{Request, Response};
use ureq::{Agent, Body};

use super::Reply;

/// Only there so that a hung server fails its test instead of the whole run.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Server {
    // Declared before the folder, so that the process ends before its files are removed.
    process: Mutex<Process>,
    folder: TempDir,
    flags: Vec<String>,
}

impl Server {
    pub fn start() -> Arc<Self> {
        Self::with_flags(&[])
    }

    pub fn with_flags(flags: &[&str]) -> Arc<Self> {
        let folder = TempDir::new().unwrap();
        let flags: Vec<String> = flags.iter().map(ToString::to_string).collect();
        Arc::new(Self { process: Mutex::new(Process::spawn(folder.path(), &flags)), folder, flags })
    }

    /// Kills the server, leaving it no chance to tidy up, and starts another on the same folder.
    pub fn crash_and_restart(&self) {
        self.restart_after(|_| ());
    }

    /// Like `crash_and_restart`, with a chance to alter the folder in between.
    pub fn restart_after(&self, alter: impl FnOnce(&Path)) {
        let mut process = self.process.lock().unwrap();
        process.kill();
        alter(self.folder.path());
        *process = Process::spawn(self.folder.path(), &self.flags);
    }

    /// Like `crash_and_restart`, but the new server inherits what these shell commands set, such as a `ulimit`.
    #[cfg(unix)]
    pub fn restart_under(&self, limits: &str) {
        let mut shell = Command::new("sh");
        shell.args(["-ec", &format!("{limits}; exec \"$@\""), "sh", env!("CARGO_BIN_EXE_sketchd")]);
        let mut process = self.process.lock().unwrap();
        process.kill();
        *process = Process::spawn_by(shell, self.folder.path(), &self.flags);
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    #[cfg(unix)]
    pub fn pid(&self) -> u32 {
        self.process.lock().unwrap().child.id()
    }

    /// Such as `http://127.0.0.1:7420`.
    pub fn origin(&self) -> String {
        self.process.lock().unwrap().origin.clone()
    }

    pub fn get(&self, path: &str) -> Reply {
        self.send("GET", path, &[], b"")
    }

    pub fn send_json(&self, method: &str, path: &str, body: &Value) -> Reply {
        self.send(method, path, &[("Content-Type", "application/json")], body.to_string().as_bytes())
    }

    pub fn send(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &[u8]) -> Reply {
        Reply::read(format!("{method} {path}"), self.open(method, path, headers, body))
    }

    /// Sends a request and leaves the answer's body unread.
    pub fn open(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &[u8]) -> Response<Body> {
        self.try_open(method, path, headers, body).unwrap_or_else(|error| panic!("{method} {path}: {error}"))
    }

    /// Like `send`, for a server that may be killed meanwhile.
    pub fn try_send(
        &self,
        method: &str,
        path: &str,
        headers: &[(&str, &str)],
        body: &[u8],
    ) -> Result<Reply, ureq::Error> {
        Reply::try_read(format!("{method} {path}"), self.try_open(method, path, headers, body)?)
    }

    fn try_open(
        &self,
        method: &str,
        path: &str,
        headers: &[(&str, &str)],
        body: &[u8],
    ) -> Result<Response<Body>, ureq::Error> {
        let config = Agent::config_builder().http_status_as_error(false).proxy(None).max_redirects(0);
        let agent = config.timeout_global(Some(PATIENCE)).build().new_agent();
        let url = format!("{}{path}", self.process.lock().unwrap().origin);
        let request = Request::builder().method(method).uri(url);
        let request = headers.iter().fold(request, |request, &(name, value)| request.header(name, value));
        match method {
            "POST" | "PUT" | "PATCH" => agent.run(request.body(body).unwrap()),
            _ => agent.run(request.body(()).unwrap()),
        }
    }
}

struct Process {
    child: Child,
    origin: String,
}

impl Process {
    fn spawn(folder: &Path, flags: &[String]) -> Self {
        Self::spawn_by(Command::new(env!("CARGO_BIN_EXE_sketchd")), folder, flags)
    }

    fn spawn_by(mut command: Command, folder: &Path, flags: &[String]) -> Self {
        let child = command
            .args(["serve", "--listen", "127.0.0.1:0", "--data-dir"])
            .arg(folder)
            .args(flags)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut process = Self { child, origin: String::new() };

        // Both pipes are drained, since a full one would block the server. The harness shows the log on failure.
        let log = BufReader::new(process.child.stderr.take().unwrap());
        thread::spawn(move || log.lines().map_while(Result::ok).for_each(|line| eprintln!("server: {line}")));
        let mut output = BufReader::new(process.child.stdout.take().unwrap());
        process.origin = (&mut output)
            .lines()
            .find_map(|line| Some(line.unwrap().strip_prefix("sketchd is listening on ")?.trim().to_owned()))
            .expect("the server ended before it listened");
        thread::spawn(move || io::copy(&mut output, &mut io::sink()));
        process
    }

    fn kill(&mut self) {
        // Either call fails only if the process has already gone.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}
