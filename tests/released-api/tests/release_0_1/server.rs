//! The items of `sketchd-server`.

use std::fmt::Debug;
use std::io;
use std::pin::Pin;
use std::time::Duration;

use sketchd_engine::Engine;
use sketchd_server::{Access, Config, Token, serve};
use tokio::net::TcpListener;

use crate::checks::Plain;

// It can be spawned if `stop` can.
const _: fn(TcpListener, Engine, Config, Pin<Box<dyn Future<Output = ()> + Send>>) =
    |listener, engine, config, stop| {
        fn can_be_spawned(_: impl Future<Output = io::Result<()>> + Send + 'static) {}
        can_be_spawned(serve(listener, engine, config, stop));
    };

// It also takes a `stop` that borrows, and that must stay on its thread.
const _: fn(TcpListener, Engine, Config, Pin<&mut dyn Future<Output = ()>>) = |listener, engine, config, stop| {
    fn can_be_awaited(_: impl Future<Output = io::Result<()>>) {}
    can_be_awaited(serve(listener, engine, config, stop));
};

has_fields!(Config {
    tokens: Vec<Token>,
    cors_origins: Vec<String>,
    allowed_hosts: Vec<String>,
    max_body_bytes: u64,
    max_memory_bytes: u64,
    max_reads: usize,
    max_writes: usize,
    max_listeners: usize,
    queue_timeout: Duration,
    header_timeout: Duration,
    body_timeout: Duration,
    drain_timeout: Duration,
});
implements!(Config: Clone, Debug, Default, Plain);

implements!(Token: Clone, Debug, Plain);
const _: fn(&str, Access, Vec<String>) -> Token = Token::new;

has_variants!(Access { Read, Write });
implements!(Access: Copy, Debug, Eq, Plain);
