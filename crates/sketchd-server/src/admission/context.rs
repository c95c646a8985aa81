//! Ties a request's blocking work to its queue, without every handler having to pass that on.

use std::sync::{Arc, OnceLock};

use super::memory::Claim;
use super::queue::{Permit, Queue};
use crate::problem::{Code, Problem};

tokio::task_local! {
    static CURRENT: RequestContext;
}

/// Where one request waits for permits, and the memory that it holds.
#[derive(Clone)]
pub struct RequestContext {
    queue: Arc<Queue>,
    dataset: Arc<str>,
    stage: Stage,
    body: Arc<OnceLock<Claim>>,
}

#[derive(Clone, Copy)]
enum Stage {
    /// Nothing has been sent, so the request can still be refused.
    Handling,
    /// The answer has begun.
    Streaming,
}

impl RequestContext {
    /// `dataset` is empty for a route that names none.
    pub fn new(queue: &Arc<Queue>, dataset: String) -> Self {
        Self { queue: Arc::clone(queue), dataset: dataset.into(), stage: Stage::Handling, body: Arc::default() }
    }

    /// The context of the request that is being handled.
    pub fn current() -> Option<Self> {
        CURRENT.try_with(Self::clone).ok()
    }

    /// Runs a handler with this as the current context.
    pub async fn scope<T>(self, handler: impl Future<Output = T>) -> T {
        CURRENT.scope(self, handler).await
    }

    /// Runs blocking work with this as the current context, and counts it if it is cancelled.
    pub(super) fn scope_blocking<T>(self, work: impl FnOnce() -> Result<T, Problem>) -> Result<T, Problem> {
        let queue = Arc::clone(&self.queue);
        let outcome = CURRENT.sync_scope(self, work);
        if outcome.as_ref().is_err_and(|problem| problem.code() == Code::Cancelled) {
            queue.count_cancelled();
        }
        outcome
    }

    /// For the rest of an answer that has begun: it is never refused, and its body's memory is let go.
    pub fn into_streaming(self) -> Self {
        Self { stage: Stage::Streaming, body: Arc::default(), ..self }
    }

    /// Keeps the memory of the request's body until the handler and all its work have ended.
    pub fn keep(&self, body: Claim) {
        self.body.get_or_init(|| body);
    }

    /// The memory of the request's body, if it is so much that others may be waiting for it.
    pub fn large_body(&self) -> Option<Claim> {
        self.body.get().filter(|body| body.reservation.is_large()).cloned()
    }

    /// Waits in the request's queue.
    pub async fn permit(&self) -> Result<Permit, Problem> {
        match self.stage {
            Stage::Handling => self.queue.enter(&self.dataset).await,
            Stage::Streaming => self.queue.resume(&self.dataset).await,
        }
    }
}
