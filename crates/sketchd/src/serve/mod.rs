//! `sketchd serve`: runs the service until it is told to stop.

mod arguments;
mod demo;
mod file;
mod limits;
pub mod private;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod trim;

use std::io::{self, Write};
use std::net::{SocketAddr, ToSocketAddrs};
use std::pin::pin;
use std::time::Duration;

use anyhow::{Context, Result};
use sketchd_engine::Engine;
use tokio::net::TcpListener;
use tokio::runtime;

pub use self::arguments::Arguments;
use crate::failure::Exit;
use crate::logging;

/// Blocking threads beyond those for reads and writes: for metrics, the reference pages and the demo.
const SPARE_THREADS: usize = 16;

pub fn run(arguments: Arguments) -> Result<()> {
    let arguments = arguments.with_file()?;
    logging::start(arguments.log_format);
    let config = arguments.server_config();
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
    let engine = Engine::open(&arguments.data_dir, arguments.limits.engine_options())
        .with_context(|| format!("cannot open the data directory {}", arguments.data_dir.display()))?;
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    trim::start();
    let served = runtime.block_on(serve(listener, engine.clone(), &arguments));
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

async fn serve(listener: TcpListener, engine: Engine, arguments: &Arguments) -> Result<()> {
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
    tracing::info!(%address, version = env!("CARGO_PKG_VERSION"), tokens = arguments.tokens.len(), "started");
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
    Ok(sketchd_server::serve(listener, engine, arguments.server_config(), stop).await?)
}
