//! Ties a request's blocking work to its lane, without every handler having to pass it on.

use std::sync::{Arc, OnceLock};

use super::{Lane, Reservation, Turn};
use crate::problem::{Code, Problem};

tokio::task_local! {
    static CURRENT: Ticket;
}

#[derive(Clone)]
pub struct Ticket {
    lane: Arc<Lane>,
    dataset: Arc<str>,
    has_begun: bool,
    memory: Arc<OnceLock<Reservation>>,
}

impl Ticket {
    pub fn new(lane: &Arc<Lane>, dataset: String) -> Self {
        Self { lane: Arc::clone(lane), dataset: dataset.into(), has_begun: false, memory: Arc::default() }
    }

    /// The ticket of the request that is being handled.
    pub fn current() -> Option<Self> {
        CURRENT.try_with(Self::clone).ok()
    }

    pub async fn during<T>(self, handler: impl Future<Output = T>) -> T {
        CURRENT.scope(self, handler).await
    }

    /// For the rest of an answer that has begun: it is never refused, and a slow reader holds no reservation.
    pub fn for_the_rest(self) -> Self {
        Self { has_begun: true, memory: Arc::default(), ..self }
    }

    /// Keeps the memory of the request's body until the handler and all its work have ended.
    pub fn keep(&self, reservation: Reservation) {
        self.memory.get_or_init(|| reservation);
    }

    pub async fn turn(&self) -> Result<Turn, Problem> {
        if self.has_begun { self.lane.resume(&self.dataset).await } else { self.lane.enter(&self.dataset).await }
    }

    /// Waits for a turn, and returns `work` holding it. The turn ends with the work, even if the client leaves first.
    pub async fn admit<T, W: FnOnce() -> Result<T, Problem>>(
        self,
        work: W,
    ) -> Result<impl FnOnce() -> Result<T, Problem>, Problem> {
        let turn = self.turn().await?;
        Ok(move || {
            let lane = Arc::clone(&self.lane);
            let outcome = CURRENT.sync_scope(self, work);
            if outcome.as_ref().is_err_and(|problem| problem.code() == Code::Cancelled) {
                lane.count_cancelled();
            }
            drop(turn);
            outcome
        })
    }
}
