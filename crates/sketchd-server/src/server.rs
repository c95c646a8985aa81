//! Accepts connections until told to stop, and then drains them.

use std::io;
use std::pin::pin;
use std::time::Duration;

use axum::Router;
use axum::serve::Listener;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use sketchd_engine::Engine;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::timeout;

use crate::config::Config;
use crate::state::AppState;
use crate::{layers, routes};

/// Stands in for any longer timeout, which could overflow the clock.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(7 * 24 * 3600);

/// Serves the API until `stop` completes and the requests in progress are answered.
///
/// The engine is left running: the caller shuts it down afterwards.
pub async fn serve(
    mut listener: TcpListener,
    engine: Engine,
    config: Config,
    stop: impl Future<Output = ()>,
) -> io::Result<()> {
    let (announce_stop, stopping) = watch::channel(false);
    let is_loopback = listener.local_addr()?.ip().to_canonical().is_loopback();
    let state = AppState::new(engine, config, is_loopback, stopping);
    let router = layers::wrap(routes::router().with_state(state.clone()), &state);
    let (mut connections, mut stop) = (JoinSet::new(), pin!(stop));
    loop {
        tokio::select! {
            // This `accept` pauses and tries again when the process is out of descriptors.
            (stream, _) = Listener::accept(&mut listener) => {
                connections.spawn(converse(stream, router.clone(), state.clone()));
            }
            Some(_) = connections.join_next() => {}
            () = &mut stop => break,
        }
    }
    drop(listener);
    announce_stop.send_replace(true);
    let drain_timeout = state.config.drain_timeout;
    if timeout(drain_timeout, async { while connections.join_next().await.is_some() {} }).await.is_err() {
        tracing::warn!(?drain_timeout, "abandoning the requests that are still in progress");
    }
    Ok(())
}

async fn converse(stream: TcpStream, router: Router, state: AppState) {
    // Nagle's algorithm would hold back events, and the last piece of every streamed table.
    if let Err(error) = stream.set_nodelay(true) {
        tracing::debug!(%error, "could not set TCP_NODELAY");
    }
    let mut builder = http1::Builder::new();
    builder.timer(TokioTimer::new()).header_read_timeout(state.config.header_timeout.min(LONGEST_TIMEOUT));
    let mut connection = pin!(builder.serve_connection(TokioIo::new(stream), TowerToHyperService::new(router)));
    let ended = tokio::select! {
        ended = &mut connection => ended,
        () = state.stopped() => {
            connection.as_mut().graceful_shutdown();
            connection.await
        }
    };
    if let Err(error) = ended {
        tracing::debug!(%error, "a connection ended early");
    }
}
