//! `sketchd serve`: runs the service until it is told to stop.

mod arguments;
mod demo;
mod file;
mod limits;
mod memory;
pub mod private;

use std::io::{self, Write};
use std::net::{SocketAddr, ToSocketAddrs};
use std::pin::pin;
use std::time::Duration;

use anyhow::{Context, Result};
use sketchd_engine::Engine;
use sketchd_server::Config;
use tokio::net::TcpListener;
use tokio::runtime;

pub use self::arguments::Arguments;
use crate::failure::Exit;
use crate::logging;

/// Blocking threads beyond those for reads and writes: for metrics, the reference pages and the demo.
const SPARE_THREADS: usize = 16;

/// `open_files` is the process's limit, if it has one.
pub fn run(arguments: Arguments, open_files: Option<usize>) -> Result<()> {
    let arguments = arguments.with_file()?;
    logging::start(arguments.log_format);
    let mut config = arguments.server_config();
    open_files.into_iter().for_each(|files| limits::leave_files_for_storage(&mut config, files));
    let runtime = runtime::Builder::new_multi_thread()
        .max_blocking_threads(config.max_reads + config.max_writes + SPARE_THREADS)
        .enable_all()
        .build()
        .context("cannot start the runtime")?;
    let cannot_listen = || format!("cannot listen on {} (choose another address with --listen)", arguments.listen);
    let addresses: Vec<_> = arguments.listen.to_socket_addrs().with_context(cannot_listen)?.collect();
    check_exposure(&addresses, &arguments)?;
    // Bound first, so that a port in use is reported before any long recovery.
    let listener = runtime.block_on(TcpListener::bind(addresses.as_slice())).with_context(cannot_listen)?;
    let engine = Engine::open(
        &arguments.data_dir,
        arguments.limits.engine_options().within(config.max_memory_bytes, memory::GAUGE),
    )
    .with_context(|| format!("cannot open the data directory {}", arguments.data_dir.display()))?;
    memory::keep_trimming(config.max_memory_bytes);
    let served = runtime.block_on(serve(listener, engine.clone(), config, &arguments));
    engine.shutdown();
    // Dropping the runtime would wait for every abandoned read.
    runtime.shutdown_timeout(Duration::from_secs(1));
    served
}

fn check_exposure(addresses: &[SocketAddr], arguments: &Arguments) -> Result<()> {
    let exposed = addresses.iter().find(|address| !address.ip().to_canonical().is_loopback());
    let Some(address) = exposed.filter(|_| arguments.tokens.is_empty()) else { return Ok(()) };
    if !arguments.no_auth {
        let message = format!(
            "{address} is beyond loopback, and there are no tokens. List [[tokens]] in a file given with --config, or \
             pass --no-auth to let anyone read, change and delete every dataset."
        );
        return Err(Exit::Usage.because(message).into());
    }
    tracing::warn!(%address, "anyone who can reach this address can read, change and delete every dataset");
    Ok(())
}

async fn serve(listener: TcpListener, engine: Engine, config: Config, arguments: &Arguments) -> Result<()> {
    let signal = crate::stop::signal().context("cannot listen for signals")?;
    let mut stop = pin!(async {
        signal.await;
        tracing::info!("shutting down");
    });
    let address = listener.local_addr()?;
    if arguments.demo {
        tokio::select! {
            loaded = demo::load(&engine) => loaded.context("cannot make the demo datasets")?,
            () = &mut stop => return Ok(()),
        }
    }
    let Config { max_memory_bytes, max_connections, .. } = config;
    let (version, tokens) = (env!("CARGO_PKG_VERSION"), arguments.tokens.len());
    tracing::info!(%address, version, tokens, max_memory_bytes, max_connections, "started");
    // Scripts wait for this line. A closed stream is no reason not to serve.
    let _ = writeln!(io::stdout(), "sketchd is listening on http://{address}");
    if arguments.demo {
        let _ = writeln!(io::stderr(), "{}", demo::suggestions(address));
    }
    let feed = arguments.demo.then(|| tokio::spawn(demo::feed(engine.clone())));
    let stop = async {
        stop.await;
        if let Some(feed) = feed {
            feed.abort();
        }
    };
    Ok(sketchd_server::serve(listener, engine, config, stop).await?)
}
