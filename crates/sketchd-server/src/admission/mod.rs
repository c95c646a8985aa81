//! Admission and overload: bounds on what the requests in progress may take together.
//!
//! A request needs two things before it may work. It waits briefly for each, and is then told to try again.
//!
//! - A [`Permit`] to use a blocking thread, from the [`Queue`] for its kind of request. A handler calls [`blocking()`],
//!   which finds that queue in the [`RequestContext`].
//! - A [`Claim`] on the [`Budget`] of memory: for its body and what that decodes to, or for the work of a read.
//!
//! Event streams use neither once they have begun, and have a limit of their own.

mod blocking;
mod context;
mod memory;
mod queue;

use std::sync::Arc;

use sketchd_engine::Memory;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

pub use self::blocking::{CancelOnDrop, blocking, blocking_in};
pub use self::context::RequestContext;
pub use self::memory::{Budget, Claim};
pub use self::queue::Permit;
use self::queue::Queue;
use crate::config::Config;
use crate::problem::{Code, Problem};

/// Permits for the reference pages, and for metrics. Each has a queue so that no flood of another kind can hide it.
const SIDE_PERMITS: usize = 4;

/// The queues and the memory budget of one server.
pub struct Admission {
    pub reads: Arc<Queue>,
    pub writes: Arc<Queue>,
    /// Holds one of each dataset's conditional writes from its check to its end.
    pub conditional_writes: Arc<Queue>,
    pub pages: Arc<Queue>,
    pub scrapes: Arc<Queue>,
    pub budget: Budget,
    listeners: Arc<Semaphore>,
    max_listeners: usize,
}

impl Admission {
    pub fn new(config: &Config, memory: &Arc<Memory>) -> Self {
        let queue = |kind, permits| Arc::new(Queue::new(kind, permits, config.queue_timeout));
        let max_listeners = config.max_listeners.min(config.max_connections / 2).min(Semaphore::MAX_PERMITS);
        Self {
            reads: queue("reads (max_reads)", config.max_reads),
            writes: queue("writes (max_writes)", config.max_writes),
            conditional_writes: Arc::new(
                Queue::new("conditional writes", config.max_writes, config.queue_timeout).one_per_dataset(),
            ),
            pages: queue("requests for pages", SIDE_PERMITS),
            scrapes: queue("requests for metrics", SIDE_PERMITS),
            budget: Budget::new(memory, config.max_memory_bytes, config.queue_timeout),
            listeners: Arc::new(Semaphore::new(max_listeners)),
            max_listeners,
        }
    }

    /// A permit for one event stream. Streams last long, so waiting for one would be of no use.
    pub fn admit_listener(&self) -> Result<OwnedSemaphorePermit, Problem> {
        Arc::clone(&self.listeners).try_acquire_owned().map_err(|_none_free| {
            let detail = format!("The limit max_listeners is {}, and all are taken. Try again.", self.max_listeners);
            Problem::new(Code::Busy, detail)
        })
    }

    /// The number of open event streams.
    pub fn listeners(&self) -> usize {
        self.max_listeners - self.listeners.available_permits()
    }
}
