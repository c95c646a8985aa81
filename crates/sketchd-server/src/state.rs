//! What every handler shares.

use std::sync::Arc;

use sketchd_engine::Engine;
use tokio::sync::watch;

use crate::config::Config;
use crate::load::{Convoys, Load};
use crate::metrics::Traffic;
use crate::routes::SmallPost;

#[derive(Clone)]
pub struct AppState {
    pub engine: Engine,
    pub config: Arc<Config>,
    pub load: Arc<Load>,
    pub small_posts: Arc<Convoys<SmallPost>>,
    pub traffic: Arc<Traffic>,
    /// Whether only this machine can connect.
    pub is_loopback: bool,
    stopping: watch::Receiver<bool>,
}

impl AppState {
    pub fn new(engine: Engine, config: Config, is_loopback: bool, stopping: watch::Receiver<bool>) -> Self {
        let (load, small_posts) = (Arc::new(Load::new(&config)), Arc::new(Convoys::new()));
        Self { engine, config: Arc::new(config), load, small_posts, traffic: Arc::default(), is_loopback, stopping }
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
