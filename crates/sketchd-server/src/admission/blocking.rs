//! Moves computing and file I/O off tokio's workers.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::context::RequestContext;
use crate::problem::Problem;

/// Work and its result, with their types erased. Otherwise tokio's task code is compiled afresh for every caller.
type Work = Box<dyn FnOnce() -> Result<Output, Problem> + Send>;
type Output = Box<dyn Any + Send>;

/// Runs `work` on a thread that may block, once the request has a permit. The work goes on if the caller is dropped.
pub async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Problem> + Send + 'static,
) -> Result<T, Problem> {
    blocking_in(RequestContext::current(), work).await
}

/// Like [`blocking`], for work that comes after the handler has returned, when no context is current.
pub async fn blocking_in<T: Send + 'static>(
    context: Option<RequestContext>,
    work: impl FnOnce() -> Result<T, Problem> + Send + 'static,
) -> Result<T, Problem> {
    let output = run(context, Box::new(move || Ok(Box::new(work()?)))).await?;
    Ok(*output.downcast().expect("the work boxed a value of this type"))
}

async fn run(context: Option<RequestContext>, work: Work) -> Result<Output, Problem> {
    let permit = match &context {
        Some(context) => Some(context.permit().await?),
        None => None,
    };
    let span = tracing::Span::current();
    let task = tokio::task::spawn_blocking(move || {
        // The permit ends with the work, even if the client leaves first.
        let _permit = permit;
        span.in_scope(|| match context {
            Some(context) => context.scope_blocking(work),
            None => work(),
        })
    });
    task.await.map_err(Problem::internal)?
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
