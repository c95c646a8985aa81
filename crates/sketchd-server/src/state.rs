//! What every handler shares.

use sketchd_engine::Engine;
use tokio::sync::watch;

use crate::server::Config;

#[derive(Clone)]
pub struct AppState {
    pub engine: Engine,
    pub config: Config,
    stopping: watch::Receiver<bool>,
}

impl AppState {
    pub fn new(engine: Engine, config: Config, stopping: watch::Receiver<bool>) -> Self {
        Self { engine, config, stopping }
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
