//! What every handler shares.

use std::io;
use std::net::SocketAddr;
use std::ops::Deref;
use std::sync::Arc;

use sketchd_engine::Engine;
use tokio::sync::watch;

use crate::admission::Admission;
use crate::batch::SmallPosts;
use crate::config::Config;
use crate::connection::Connections;
use crate::metrics::Traffic;

/// Each layer of middleware clones this for every request.
#[derive(Clone)]
pub struct AppState(Arc<Shared>);

impl Deref for AppState {
    type Target = Shared;

    fn deref(&self) -> &Shared {
        &self.0
    }
}

pub struct Shared {
    pub engine: Engine,
    pub config: Arc<Config>,
    pub admission: Arc<Admission>,
    pub connections: Arc<Connections>,
    pub small_posts: Arc<SmallPosts>,
    pub traffic: Arc<Traffic>,
    /// Whether only this machine can connect.
    pub is_loopback: bool,
    stopping: watch::Receiver<bool>,
}

impl AppState {
    /// `address` is where the server listens.
    pub fn new(
        engine: Engine,
        config: Config,
        address: SocketAddr,
        stopping: watch::Receiver<bool>,
    ) -> io::Result<Self> {
        Ok(Self(Arc::new(Shared {
            admission: Arc::new(Admission::new(&config, engine.memory())),
            connections: Arc::new(Connections::new(config.max_connections)),
            engine,
            config: Arc::new(config),
            small_posts: Arc::new(SmallPosts::new()),
            traffic: Arc::new(Traffic::new().map_err(io::Error::other)?),
            is_loopback: address.ip().to_canonical().is_loopback(),
            stopping,
        })))
    }

    pub fn is_stopping(&self) -> bool {
        *self.stopping.borrow()
    }

    /// Completes once the server has been told to stop.
    pub fn stopped(&self) -> impl Future<Output = ()> + Send + use<> {
        let mut stopping = self.stopping.clone();
        // An error means that the server is gone, which is as good as stopped.
        async move { drop(stopping.wait_for(|&stopping| stopping).await) }
    }
}
