//! How work runs: on which threads, by which clock, and how it is called off or kept from spreading a panic.

mod background;
mod clock;
mod threads;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};

pub(crate) use background::in_background;
pub(crate) use clock::Clock;
pub(crate) use threads::Threads;

use crate::error::{ErrorKind, Result, bug};

/// Fewer values than this are not worth handing to another core.
pub(crate) const TASK_VALUES: usize = 1 << 15;

/// Turns a panic into an error, which keeps it to one dataset.
pub(crate) fn catch_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(bug("it panicked, and the log has the details")))
}

pub(crate) fn stop_if(cancelled: &AtomicBool) -> Result<()> {
    if cancelled.load(Ordering::Relaxed) {
        return Err(ErrorKind::Cancelled.because("The work was called off."));
    }
    Ok(())
}
