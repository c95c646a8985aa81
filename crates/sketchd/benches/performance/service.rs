//! The real binary on loopback, with a folder of its own.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::Arc;

use serde_json::Value;
use tempfile::TempDir;

pub struct Service {
    process: Child,
    url: String,
    agent: ureq::Agent,
    folder: Arc<TempDir>,
    binary: PathBuf,
    flags: &'static [&'static str],
}

impl Service {
    pub fn start() -> Self {
        Self::with_flags(&[])
    }

    pub fn with_flags(flags: &'static [&'static str]) -> Self {
        Self::on(env!("CARGO_BIN_EXE_sketchd").into(), Arc::new(tempfile::tempdir().unwrap()), flags)
    }

    /// The server of the last release, if `SKETCHD_RELEASED_BIN` names it.
    pub fn released() -> Option<Self> {
        let binary = std::env::var_os("SKETCHD_RELEASED_BIN")?;
        Some(Self::on(binary.into(), Arc::new(tempfile::tempdir().unwrap()), &[]))
    }

    /// Kills the server and starts another on its folder.
    pub fn restarted(self) -> Self {
        let folder = Arc::clone(&self.folder);
        let binary = self.binary.clone();
        let flags = self.flags;
        drop(self);
        Self::on(binary, folder, flags)
    }

    fn on(binary: PathBuf, folder: Arc<TempDir>, flags: &'static [&'static str]) -> Self {
        let mut command = Command::new(&binary);
        command.args(["serve", "--listen", "127.0.0.1:0", "--data-dir"]).arg(folder.path()).args(flags);
        let mut process = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let line = BufReader::new(process.stdout.as_mut().unwrap()).lines().next().unwrap().unwrap();
        let url = format!("{}/v1/datasets", line.split_whitespace().last().unwrap());
        let agent = ureq::Agent::config_builder().http_status_as_error(false).proxy(None).build().into();
        Self { process, url, agent, folder, binary, flags }
    }

    /// The URL of `/v1/datasets`.
    pub fn url(&self) -> &str {
        &self.url
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub fn create(&self, dataset: &str, settings: &Value) {
        let response = self.agent.put(format!("{}/{dataset}", self.url)).send(settings.to_string()).unwrap();
        assert_eq!(response.status(), 201);
    }

    /// The answer to a GET, or to a POST of `body`.
    pub fn bytes(&self, path: &str, body: Option<&[u8]>) -> Vec<u8> {
        let url = format!("{}/{path}", self.url);
        let mut response =
            body.map_or_else(|| self.agent.get(&url).call(), |body| self.agent.post(&url).send(body)).unwrap();
        let text = response.body_mut().with_config().read_to_vec().unwrap();
        assert_eq!(response.status(), 200, "{}", String::from_utf8_lossy(&text));
        text
    }

    pub fn get(&self, path: &str) -> Value {
        serde_json::from_slice(&self.bytes(path, None)).unwrap()
    }

    pub fn post(&self, path: &str, body: &[u8]) -> Value {
        serde_json::from_slice(&self.bytes(path, Some(body))).unwrap()
    }

    /// Posts rows, and returns once they are stored, whether or not they are sketched.
    pub fn store(&self, dataset: &str, body: &[u8]) {
        let response = self.agent.post(format!("{}/{dataset}/rows?wait=0", self.url)).send(body).unwrap();
        assert!(response.status().is_success(), "{:?}", response.into_body().read_to_string());
    }

    /// The most memory that the server has had resident, in MiB. Linux only.
    pub fn peak_mebibytes(&self) -> f64 {
        self.mebibytes("VmHWM:")
    }

    pub fn resident_mebibytes(&self) -> f64 {
        self.mebibytes("VmRSS:")
    }

    /// Resident memory that no file backs: the heap and the stacks.
    pub fn heap_mebibytes(&self) -> f64 {
        self.mebibytes("RssAnon:")
    }

    fn mebibytes(&self, field: &str) -> f64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.process.id())).unwrap();
        let line = status.lines().find(|line| line.starts_with(field)).unwrap();
        line.split_whitespace().nth(1).unwrap().parse::<f64>().unwrap() / 1024.0
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// The sum of `_count` over an answer's rows.
pub fn counted(answer: &Value) -> u64 {
    answer["data"].as_array().unwrap().iter().map(|row| row["_count"].as_u64().unwrap()).sum()
}
