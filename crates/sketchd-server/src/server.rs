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
use crate::{middleware, routes};

/// Stands in for any longer timeout, which could overflow the clock.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(7 * 24 * 3600);

/// Serves the API until `stop` completes and the requests in progress are answered.
///
/// The engine is left running: the caller shuts it down afterwards.
///
/// # Errors
///
/// Fails if the listener cannot tell its address. A connection that fails is logged, and does not stop the server.
///
/// # Example
///
/// Serve a folder on a free port, ask whether the server is alive, and stop it.
///
/// ```
/// use std::io::{Read, Write};
/// use std::net::TcpStream;
///
/// use sketchd_engine::{Engine, Options};
/// use sketchd_server::{Config, serve};
/// use tokio::net::TcpListener;
/// use tokio::runtime::Runtime;
/// use tokio::sync::oneshot;
///
/// let folder = tempfile::tempdir()?;
/// let engine = Engine::open(folder.path(), Options::default())?;
///
/// let runtime = Runtime::new()?;
/// let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0"))?;
/// let address = listener.local_addr()?;
/// let (stop, stopped) = oneshot::channel::<()>();
/// let server = runtime.spawn(serve(listener, engine.clone(), Config::default(), async {
///     stopped.await.ok();
/// }));
///
/// let mut client = TcpStream::connect(address)?;
/// client.write_all(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n")?;
/// let mut answer = String::new();
/// client.read_to_string(&mut answer)?;
/// assert!(answer.starts_with("HTTP/1.1 200 OK"));
/// assert!(answer.ends_with(r#"{"status":"ok"}"#));
///
/// stop.send(()).ok();
/// runtime.block_on(server)??;
/// engine.shutdown();
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub async fn serve(
    mut listener: TcpListener,
    engine: Engine,
    config: Config,
    stop: impl Future<Output = ()>,
) -> io::Result<()> {
    let (announce_stop, stopping) = watch::channel(false);
    let state = AppState::new(engine, config, listener.local_addr()?, stopping)?;
    let router = middleware::wrap(routes::router().with_state(state.clone()), &state);
    let mut connections = JoinSet::new();
    let mut stop = pin!(stop);
    loop {
        tokio::select! {
            // This `accept` pauses and tries again when the process is out of descriptors.
            (stream, _) = Listener::accept(&mut listener) => {
                connections.spawn(serve_connection(stream, router.clone(), state.clone()));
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

async fn serve_connection(stream: TcpStream, router: Router, state: AppState) {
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
