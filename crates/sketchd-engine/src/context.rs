//! What all the datasets of an engine share.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::thread::JoinHandle;

use parking_lot::Mutex;

use crate::error::internal;
use crate::query::{ArraysCache, Tally};
use crate::{Options, Result};

/// Exact brushes whose counts are remembered, so that paging through one scans the rows once.
const REMEMBERED_BRUSHES: usize = 32;

pub(crate) struct Context {
    pub options: Options,
    pub arrays: ArraysCache,
    pub tallies: quick_cache::sync::Cache<u128, Arc<[Tally]>>,
    threads: Mutex<Vec<JoinHandle<()>>>,
}

impl Context {
    pub fn new(options: Options) -> Self {
        let (arrays, tallies) =
            (ArraysCache::new(options.arrays_bytes), quick_cache::sync::Cache::new(REMEMBERED_BRUSHES));
        Self { options, arrays, tallies, threads: Mutex::default() }
    }

    /// Runs `work` on a thread of its own, so that no dataset waits for another. Returns whether it could.
    pub fn spawn(&self, name: &str, work: impl FnOnce() + Send + 'static) -> bool {
        let mut threads = self.threads.lock();
        threads.retain(|thread| !thread.is_finished());
        let spawned = std::thread::Builder::new().name(name.to_owned()).spawn(work);
        spawned
            .map(|thread| threads.push(thread))
            .inspect_err(|error| tracing::error!(%error, "could not start a thread"))
            .is_ok()
    }

    pub fn join_threads(&self) {
        // Not under the lock: a thread that is ending may still start another.
        while let Some(thread) = { self.threads.lock().pop() } {
            let _ = thread.join();
        }
    }
}

/// Turns a panic into an error, which keeps it to one dataset.
pub(crate) fn contain<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(internal("it panicked, and the log has the details")))
}
