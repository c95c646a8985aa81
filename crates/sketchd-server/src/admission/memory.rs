//! Waiting for a part of the engine's memory budget, for no longer than a request may.

use std::sync::Arc;
use std::time::Duration;

use sketchd_engine::{Memory, Purpose, Reservation};
use tokio::time::timeout;

use crate::problem::{Code, Problem};

#[derive(Clone)]
pub struct Budget {
    pub memory: Arc<Memory>,
    max_wait: Duration,
}

impl Budget {
    pub fn new(memory: &Arc<Memory>, bytes: u64, max_wait: Duration) -> Self {
        memory.set_budget(bytes);
        Self { memory: Arc::clone(memory), max_wait }
    }

    /// It holds nothing yet.
    pub fn claim(&self, purpose: Purpose) -> Claim {
        Claim { reservation: Arc::new(Reservation::new(&self.memory, purpose)), budget: self.clone() }
    }
}

/// One request's memory, which is given back when its last clone is dropped.
#[derive(Clone)]
pub struct Claim {
    pub reservation: Arc<Reservation>,
    budget: Budget,
}

impl Claim {
    /// Waits briefly if there is no room.
    pub async fn grow_to(&self, bytes: u64) -> Result<(), Problem> {
        timeout(self.budget.max_wait, self.reservation.grow_to(bytes)).await.map_err(|_elapsed| {
            let detail = format!(
                "Other requests hold the server's memory (max_memory_bytes is {}). Nothing was changed; try again.",
                self.budget.memory.budget()
            );
            Problem::new(Code::Busy, detail)
        })
    }
}
