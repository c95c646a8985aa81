//! Accepts connections until told to stop, and then drains them.

use std::io;
use std::time::Duration;

use axum::serve::ListenerExt;
use sketchd_engine::Engine;
use tokio::net::TcpListener;
use tokio::sync::watch;

use crate::state::AppState;
use crate::{layers, routes};

/// The limits that belong to HTTP. The engine has its own.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// Bounds a request's body as it is sent, before any decompression.
    pub max_body_bytes: u64,
    /// How long a client may pause while it sends a body.
    pub body_timeout: Duration,
    /// How long requests in progress may take to finish once the server is told to stop.
    pub drain_timeout: Duration,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            max_body_bytes: 512 << 20,
            body_timeout: Duration::from_secs(60),
            drain_timeout: Duration::from_secs(10),
        }
    }
}

/// Serves the API until `stop` completes and the requests in progress are answered.
///
/// The engine is left running: the caller shuts it down afterwards.
pub async fn serve(
    listener: TcpListener,
    engine: Engine,
    config: Config,
    stop: impl Future<Output = ()>,
) -> io::Result<()> {
    let (announce_stop, stopping) = watch::channel(false);
    let drain_timeout = config.drain_timeout;
    let state = AppState::new(engine, config, stopping);
    let router = layers::wrap(routes::router().with_state(state.clone()));
    // Nagle's algorithm would hold back events, and the last piece of every streamed table.
    let listener = listener.tap_io(|stream| {
        if let Err(error) = stream.set_nodelay(true) {
            tracing::debug!(%error, "could not set TCP_NODELAY");
        }
    });
    let deadline = async {
        stop.await;
        announce_stop.send_replace(true);
        tokio::time::sleep(drain_timeout).await;
    };
    tokio::select! {
        served = axum::serve(listener, router).with_graceful_shutdown(state.stopped()) => served,
        () = deadline => {
            tracing::warn!(?drain_timeout, "abandoning the requests that are still in progress");
            Ok(())
        }
    }
}
