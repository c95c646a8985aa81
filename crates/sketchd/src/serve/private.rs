//! `sketchd private`: a server for the one process that started it, which is how the Python package needs no server.
//!
//! It prints its URL and a fresh token. It stops and removes its rows when its standard input closes, which happens
//! even if its starter is killed.

use std::io::{self, Write};
use std::time::Duration;
use std::{env, thread};

use anyhow::{Context, Result, anyhow};
use base64::Engine as _;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use ring::rand::{self, SystemRandom};
use sketchd_server::{Access, Config, Token};
use tokio::net::TcpListener;
use tokio::sync::oneshot;

use crate::local::Scratch;

pub fn run() -> Result<()> {
    let secret: [u8; 32] = rand::generate(&SystemRandom::new()).map_err(|_| anyhow!("cannot make a token"))?.expose();
    let token = BASE64_URL_SAFE_NO_PAD.encode(secret);
    let mut config = Config::default();
    config.tokens = vec![Token::new(&token, Access::Write, vec!["*".into()])];
    config.drain_timeout = Duration::ZERO;

    let (alive, orphaned) = oneshot::channel::<()>();
    thread::Builder::new().name("starter".into()).spawn(move || {
        let _however_it_ends = io::copy(&mut io::stdin(), &mut io::sink());
        drop(alive);
    })?;
    let scratch = Scratch::new(&env::temp_dir())?;
    super::memory::keep_trimming(config.max_memory_bytes);
    scratch.wait(async {
        let listener = TcpListener::bind("127.0.0.1:0").await.context("cannot listen on loopback")?;
        writeln!(io::stdout(), "http://{} {token}", listener.local_addr()?)?;
        Ok(sketchd_server::serve(listener, scratch.engine.clone(), config, async { drop(orphaned.await) }).await?)
    })
}
