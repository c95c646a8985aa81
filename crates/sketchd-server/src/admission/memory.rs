//! The memory that requests share.
//!
//! One request at a time may step outside the budget. So a legal request of any size can run, and uploads that each
//! hold a part and need more cannot all wait for each other.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio::time::timeout;

use crate::problem::{Code, Problem};

/// The last eighth of the budget is kept for claims up to this size, so that large posts leave room for brushes.
const SMALL_BYTES: u64 = 1 << 20;

/// The budget, and how much of it is reserved.
pub struct Memory {
    budget: u64,
    max_wait: Duration,
    used: Mutex<Used>,
    freed: Notify,
}

#[derive(Default)]
struct Used {
    /// The bytes of all reservations within the budget.
    inside: u64,
    /// The bytes of the one reservation outside it, if there is one.
    outside: Option<u64>,
}

impl Memory {
    pub fn new(budget: u64, max_wait: Duration) -> Self {
        Self { budget, max_wait, used: Mutex::default(), freed: Notify::new() }
    }

    pub fn reserved_bytes(&self) -> u64 {
        let used = self.used.lock();
        used.inside.saturating_add(used.outside.unwrap_or(0))
    }
}

/// One request's claim, given back when it is dropped.
pub struct Reservation {
    memory: Arc<Memory>,
    bytes: u64,
    is_outside: bool,
}

impl Reservation {
    pub fn new(memory: &Arc<Memory>) -> Self {
        Self { memory: Arc::clone(memory), bytes: 0, is_outside: false }
    }

    /// Waits briefly if there is no room.
    pub async fn grow_to(&mut self, bytes: u64) -> Result<(), Problem> {
        let memory = Arc::clone(&self.memory);
        let grown = timeout(memory.max_wait, async {
            loop {
                // Made before the attempt, so that memory freed in between is not missed.
                let freed = memory.freed.notified();
                if self.try_grow_to(bytes) {
                    return;
                }
                freed.await;
            }
        });
        grown.await.map_err(|_elapsed| {
            let detail = format!(
                "Other requests hold the server's memory (max_memory_bytes is {}). Nothing was changed; try again.",
                memory.budget
            );
            Problem::new(Code::Busy, detail)
        })
    }

    fn try_grow_to(&mut self, bytes: u64) -> bool {
        if bytes <= self.bytes {
            return true;
        }
        let Memory { budget, used, freed, .. } = &*self.memory;
        let mut used = used.lock();
        let ceiling = if bytes <= SMALL_BYTES { *budget } else { budget - budget / 8 };
        if self.is_outside {
            used.outside = Some(bytes);
        } else if bytes - self.bytes <= ceiling.saturating_sub(used.inside) {
            used.inside += bytes - self.bytes;
        } else if used.outside.is_none() {
            used.inside -= self.bytes;
            used.outside = Some(bytes);
            self.is_outside = true;
            freed.notify_waiters();
        } else {
            return false;
        }
        self.bytes = bytes;
        true
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        let mut used = self.memory.used.lock();
        if self.is_outside {
            used.outside = None;
        } else {
            used.inside -= self.bytes;
        }
        self.memory.freed.notify_waiters();
    }
}
