//! `sketchd serve`: runs the service until it is told to stop.

mod demo;
mod limits;
mod signals;

use std::io::{self, Write};
use std::path::PathBuf;
use std::pin::pin;
use std::time::Duration;

use anyhow::{Context, Result};
use sketchd_engine::Engine;
use tokio::net::TcpListener;
use tokio::runtime::Runtime;

use self::limits::LimitFlags;

#[derive(clap::Args)]
pub struct Arguments {
    /// The address to listen on; port 0 picks a free one
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:7420")]
    listen: String,
    /// Where datasets are stored; created if need be
    #[arg(long, value_name = "DIR", default_value = "./sketchd-data")]
    data_dir: PathBuf,
    /// Generate the datasets `gaussians` and `swiss-roll`, and print requests to try
    #[arg(long)]
    demo: bool,
    #[command(flatten, next_help_heading = "Limits")]
    limits: LimitFlags,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let runtime = Runtime::new().context("cannot start the runtime")?;
    // Bound first, so that a port in use is reported before any long recovery.
    let listener = runtime
        .block_on(TcpListener::bind(&arguments.listen))
        .with_context(|| format!("cannot listen on {} (choose another address with --listen)", arguments.listen))?;
    let engine = Engine::open(&arguments.data_dir, arguments.limits.engine_options())
        .with_context(|| format!("cannot open the data directory {}", arguments.data_dir.display()))?;
    let served = runtime.block_on(serve(listener, engine.clone(), &arguments));
    engine.shutdown();
    // Dropping the runtime would wait for every abandoned read.
    runtime.shutdown_timeout(Duration::from_secs(1));
    served
}

async fn serve(listener: TcpListener, engine: Engine, arguments: &Arguments) -> Result<()> {
    let mut stop = pin!(signals::stop_requested().context("cannot listen for signals")?);
    let address = listener.local_addr()?;
    if !address.ip().is_loopback() {
        tracing::warn!(%address, "anyone who can reach this address can read, change and delete every dataset");
    }
    if arguments.demo {
        tokio::select! {
            loaded = demo::load(&engine) => loaded.context("cannot make the demo datasets")?,
            () = &mut stop => return Ok(()),
        }
    }
    // Scripts wait for this line. A closed stream is no reason not to serve.
    let _ = writeln!(io::stdout(), "sketchd is listening on http://{address}");
    if arguments.demo {
        let _ = writeln!(io::stderr(), "{}", demo::suggestions(address));
    }
    Ok(sketchd_server::serve(listener, engine, arguments.limits.server_config(), stop).await?)
}
