//! The server's settings.

use std::time::Duration;

use crate::access::Token;

/// The access rules and the limits that belong to HTTP. The engine has its own limits.
///
/// Later releases may add fields, so start from the default and change what you need:
///
/// ```
/// let mut config = sketchd_server::Config::default();
/// config.max_body_bytes = 64 << 20;
/// config.cors_origins = vec!["https://charts.example.com".to_owned()];
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// The tokens that callers may present. With none, every caller may do everything.
    pub tokens: Vec<Token>,
    /// Origins whose pages may call the server, besides those on loopback.
    pub cors_origins: Vec<String>,
    /// Names that a loopback server with no tokens answers to, besides its own.
    pub allowed_hosts: Vec<String>,
    /// Bounds a request's body as it is sent, before any decompression.
    pub max_body_bytes: u64,
    /// Memory for bodies, reads and the engine's refits. One post at a time may go beyond it.
    pub max_memory_bytes: u64,
    /// The most reads at work at once. Each takes one of the runtime's blocking threads.
    pub max_reads: usize,
    /// The most writes at work at once. Each takes one of the runtime's blocking threads.
    pub max_writes: usize,
    /// The most event streams that may be open at once.
    pub max_listeners: usize,
    /// The most connections, of which event streams may be half. By default there is no bound.
    pub max_connections: usize,
    /// How long a request may wait for a thread, or for memory.
    pub queue_timeout: Duration,
    /// How long a request's headers may take to arrive, which also bounds how long a connection may be idle.
    pub header_timeout: Duration,
    /// How long each 64 KiB of a body may take to arrive.
    pub body_timeout: Duration,
    /// How long a client may take none of its answer.
    pub send_timeout: Duration,
    /// How long requests in progress may take to finish once the server is told to stop.
    pub drain_timeout: Duration,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            tokens: Vec::new(),
            cors_origins: Vec::new(),
            allowed_hosts: Vec::new(),
            max_body_bytes: 512 << 20,
            max_memory_bytes: 2 << 30,
            max_reads: 32,
            max_writes: 64,
            max_listeners: 256,
            max_connections: usize::MAX,
            queue_timeout: Duration::from_secs(10),
            // Longer than the minute for which proxies keep an idle connection, so that they close it first.
            header_timeout: Duration::from_secs(75),
            body_timeout: Duration::from_secs(60),
            send_timeout: Duration::from_secs(60),
            drain_timeout: Duration::from_secs(10),
        }
    }
}
