//! Accepts connections until told to stop, and then drains them.

use std::collections::HashMap;
use std::convert::Infallible;
use std::io;
use std::pin::pin;
use std::sync::{Arc, Weak};
use std::time::Duration;

use axum::Router;
use axum::body::Body;
use axum::http::{HeaderValue, Request, header};
use axum::response::Response;
use axum::serve::Listener;
use http_body_util::BodyExt;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use sketchd_engine::Engine;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tokio::task::{self, AbortHandle, JoinSet};
use tokio::time::timeout;

use crate::config::Config;
use crate::connection::{Activity, Answering, Crowded, Phase, Wire};
use crate::state::AppState;
use crate::{middleware, routes};

/// Stands in for any longer timeout, which could overflow the clock.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(7 * 24 * 3600);

/// A connection that has been idle for less is not closed to make room, since its request may be on its way.
const LEAST_IDLE: Duration = Duration::from_millis(200);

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
    let mut connections = Open::default();
    let mut stop = pin!(stop);
    let accepting = async {
        loop {
            tokio::select! {
                // This `accept` pauses and tries again when the process is out of descriptors.
                (stream, _) = Listener::accept(&mut listener) => {
                    connections.make_room(state.connections.limit).await;
                    let activity = Activity::new(&state.connections);
                    let watched = Arc::downgrade(&activity);
                    let task = connections.tasks.spawn(serve_connection(stream, activity, router.clone(), state.clone()));
                    connections.by_task.insert(task.id(), (task, watched));
                }
                Some(()) = connections.next_end() => {}
            }
        }
    };
    tokio::select! {
        () = accepting => {}
        () = &mut stop => {}
    }
    drop(listener);
    announce_stop.send_replace(true);
    let drain_timeout = state.config.drain_timeout;
    if timeout(drain_timeout, async { while connections.next_end().await.is_some() {} }).await.is_err() {
        tracing::warn!(?drain_timeout, "abandoning the requests that are still in progress");
    }
    Ok(())
}

/// The tasks of the open connections.
#[derive(Default)]
struct Open {
    tasks: JoinSet<()>,
    by_task: HashMap<task::Id, (AbortHandle, Weak<Activity>)>,
}

impl Open {
    /// Waits for one to end. `None` if none is open.
    async fn next_end(&mut self) -> Option<()> {
        let ended = self.tasks.join_next_with_id().await?;
        self.by_task.remove(&ended.map_or_else(|error| error.id(), |(id, ())| id));
        Some(())
    }

    /// Closes idle connections, or waits for some to become so, until fewer than `limit` are open.
    async fn make_room(&mut self, limit: usize) {
        while self.tasks.len() >= limit {
            let idle = self.by_task.values().filter_map(|(task, activity)| match activity.upgrade()?.phase() {
                Phase::Idle(since) if since.elapsed() >= LEAST_IDLE => Some((since, task)),
                _ => None,
            });
            idle.min_by_key(|&(since, _)| since).into_iter().for_each(|(_, task)| task.abort());
            let _ended_or_not = timeout(LEAST_IDLE / 8, self.next_end()).await;
        }
    }
}

async fn answer(
    mut request: Request<Incoming>,
    activity: Arc<Activity>,
    service: TowerToHyperService<Router>,
    is_crowded: bool,
) -> Result<Response, Infallible> {
    if is_crowded {
        request.extensions_mut().insert(Crowded);
    }
    let mut response = service.call(request).await?;
    if is_crowded {
        response.headers_mut().insert(header::CONNECTION, HeaderValue::from_static("close"));
    }
    let is_stream = response.headers().get(header::CONTENT_TYPE).is_some_and(|kind| kind == "text/event-stream");
    activity.enter(if is_stream { Phase::Listening } else { Phase::Sending });
    let answering = Answering(activity);
    // The closure is only there to be dropped with the body.
    let keep = move |error| {
        let _answering = &answering;
        error
    };
    Ok(response.map(|body| Body::new(body.map_err(keep))))
}

async fn serve_connection(stream: TcpStream, activity: Arc<Activity>, router: Router, state: AppState) {
    // Nagle's algorithm would hold back events, and the last piece of every streamed table.
    if let Err(error) = stream.set_nodelay(true) {
        tracing::debug!(%error, "could not set TCP_NODELAY");
    }
    let mut builder = http1::Builder::new();
    builder.timer(TokioTimer::new()).header_read_timeout(state.config.header_timeout.min(LONGEST_TIMEOUT));
    builder.half_close(true);
    let wire = Wire::new(stream, Arc::clone(&activity), state.config.send_timeout.min(LONGEST_TIMEOUT));
    let routes = TowerToHyperService::new(router);
    let service = service_fn(|request| {
        activity.enter(Phase::Handling);
        answer(request, Arc::clone(&activity), routes.clone(), state.connections.is_crowded())
    });
    let mut connection = pin!(builder.serve_connection(TokioIo::new(wire), service));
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
