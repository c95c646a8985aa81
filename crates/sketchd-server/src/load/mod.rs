//! Bounds on what the requests in progress may take together.

mod convoy;
mod lane;
mod memory;
mod ticket;

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

pub use self::convoy::Convoys;
pub use self::lane::{Lane, Turn};
pub use self::memory::{Memory, Reservation};
pub use self::ticket::Ticket;
use crate::config::Config;
use crate::problem::{Code, Problem};

/// Turns for the reference pages, and for metrics. Each has a lane so that no flood of another kind can hide it.
const SIDE_TURNS: usize = 4;

pub struct Load {
    pub reads: Arc<Lane>,
    pub writes: Arc<Lane>,
    pub pages: Arc<Lane>,
    pub scrapes: Arc<Lane>,
    pub memory: Arc<Memory>,
    listeners: Arc<Semaphore>,
    max_listeners: usize,
}

impl Load {
    pub fn new(config: &Config) -> Self {
        let lane = |kind, turns| Arc::new(Lane::new(kind, turns, config.queue_timeout));
        let max_listeners = config.max_listeners.min(Semaphore::MAX_PERMITS);
        Self {
            reads: lane("reads (max_reads)", config.max_reads),
            writes: lane("writes (max_writes)", config.max_writes),
            pages: lane("requests for pages", SIDE_TURNS),
            scrapes: lane("requests for metrics", SIDE_TURNS),
            memory: Arc::new(Memory::new(config.max_memory_bytes, config.queue_timeout)),
            listeners: Arc::new(Semaphore::new(max_listeners)),
            max_listeners,
        }
    }

    /// A place for one event stream. Streams last long, so waiting for one would be of no use.
    pub fn listen(&self) -> Result<OwnedSemaphorePermit, Problem> {
        Arc::clone(&self.listeners).try_acquire_owned().map_err(|_| {
            let detail = format!("The limit max_listeners is {}, and all are taken. Try again.", self.max_listeners);
            Problem::new(Code::Busy, detail)
        })
    }

    pub fn listeners(&self) -> usize {
        self.max_listeners - self.listeners.available_permits()
    }
}
