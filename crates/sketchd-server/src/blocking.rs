//! Moves computing and file I/O off tokio's workers.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::load::Ticket;
use crate::problem::Problem;

/// Runs `work` on a thread that may block, once it is the request's turn. The work goes on if the caller is dropped.
pub async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Problem> + Send + 'static,
) -> Result<T, Problem> {
    blocking_with(Ticket::current(), work).await
}

/// Like [`blocking`], for work that comes after the handler has returned.
pub async fn blocking_with<T: Send + 'static>(
    ticket: Option<Ticket>,
    work: impl FnOnce() -> Result<T, Problem> + Send + 'static,
) -> Result<T, Problem> {
    match ticket {
        Some(ticket) => spawn(ticket.admit(work).await?).await,
        None => spawn(work).await,
    }
}

async fn spawn<T: Send + 'static>(work: impl FnOnce() -> Result<T, Problem> + Send + 'static) -> Result<T, Problem> {
    let span = tracing::Span::current();
    tokio::task::spawn_blocking(move || span.in_scope(work)).await.map_err(Problem::internal)?
}

/// Raises a flag when dropped, which tells blocking work that nobody waits for it any more.
#[derive(Default)]
pub struct CancelOnDrop(Arc<AtomicBool>);

impl CancelOnDrop {
    pub fn flag(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.0)
    }
}

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}
