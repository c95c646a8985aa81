//! One budget of memory, for requests and for the work that follows them.
//!
//! Work claims what it may come to need, in a [`Reservation`]. What the process holds already is not claimed but
//! measured, by a [`Gauge`], so caches, sketches and the allocator's waste all count. `ledger` has the rules.

mod ledger;
mod room;

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};
use tokio::sync::Notify;

pub use ledger::Purpose;
use ledger::{Account, Claim, Ledger, Turn};
pub use room::Room;

/// Upkeep waits this long for requests to make room. It cannot wait for ever, since some of them may wait for it.
const UPKEEP_PATIENCE: Duration = Duration::from_secs(2);

/// How to measure the process, and how to have it hand freed memory back to the system.
#[derive(Clone, Copy, Debug)]
pub struct Gauge {
    /// The bytes that are resident.
    pub resident: fn() -> u64,
    /// It may block.
    pub trim: fn(),
}

/// Lets go of what can be done without, a step at a time, for as long as its argument says that more is needed.
type Shed = Box<dyn Fn(&dyn Fn() -> bool) + Send + Sync>;

/// The budget, and the claims on it.
pub struct Memory {
    gauge: Option<Gauge>,
    shed: OnceLock<Shed>,
    ledger: Mutex<Ledger>,
    changed: Notify,
    changed_for_upkeep: Condvar,
}

impl Memory {
    /// It has no bound until it is given a budget.
    pub(crate) fn new(gauge: Option<Gauge>) -> Self {
        Self {
            gauge,
            shed: OnceLock::new(),
            ledger: Mutex::new(Ledger::new(u64::MAX)),
            changed: Notify::new(),
            changed_for_upkeep: Condvar::new(),
        }
    }

    pub(crate) fn shed_by(&self, shed: Shed) {
        self.shed.get_or_init(|| shed);
    }

    /// In bytes.
    pub fn set_budget(&self, budget: u64) {
        self.ledger.lock().budget = budget;
    }

    /// In bytes.
    pub fn budget(&self) -> u64 {
        self.ledger.lock().budget
    }

    /// The sum of the claims for one purpose.
    pub fn reserved_bytes(&self, purpose: Purpose) -> u64 {
        self.ledger.lock().reserved_bytes(purpose)
    }

    /// The requests that wait for room.
    pub fn waiting(&self) -> usize {
        self.ledger.lock().queue.len()
    }

    /// `None` without a gauge.
    pub fn resident_bytes(&self) -> Option<u64> {
        self.gauge.map(|gauge| (gauge.resident)())
    }

    /// Has those who wait look again.
    pub(crate) fn announce(&self) {
        self.changed.notify_waiters();
        self.changed_for_upkeep.notify_all();
    }

    /// Blocks until there is room, or until no other large upkeep is running and some time has passed.
    pub(crate) fn for_upkeep(self: &Arc<Self>, bytes: u64) -> Reservation {
        let reservation = Reservation::new(self, Purpose::Upkeep);
        let deadline = Instant::now() + UPKEEP_PATIENCE;
        let mut claim = reservation.claim.lock();
        let mut ledger = self.ledger.lock();
        loop {
            let turn = if Instant::now() < deadline { Turn::Next } else { Turn::Overdue };
            if ledger.grow(&mut claim, bytes, turn, &|| self.resident_bytes().unwrap_or(0)) {
                break;
            }
            ledger.waiting_upkeep += 1;
            self.changed_for_upkeep.wait_for(&mut ledger, UPKEEP_PATIENCE / 8);
            ledger.waiting_upkeep -= 1;
        }
        drop((ledger, claim));
        reservation.make_room();
        reservation
    }
}

/// One claim, which is given back when it is dropped.
pub struct Reservation {
    memory: Arc<Memory>,
    /// Taken before the ledger.
    claim: Mutex<Claim>,
}

/// A place in the queue for memory, which is left when it is dropped.
struct Ticket<'a> {
    memory: &'a Memory,
    number: u64,
}

impl Drop for Ticket<'_> {
    fn drop(&mut self) {
        self.memory.ledger.lock().queue.retain(|&number| number != self.number);
        self.memory.announce();
    }
}

impl Reservation {
    /// It claims nothing yet.
    pub fn new(memory: &Arc<Memory>, purpose: Purpose) -> Self {
        Self {
            memory: Arc::clone(memory),
            claim: Mutex::new(Claim {
                purpose,
                account: Account::Small,
                bytes: 0,
                needs_room: false,
                may_be_small: true,
            }),
        }
    }

    /// What it claims.
    pub fn bytes(&self) -> u64 {
        self.claim.lock().bytes
    }

    /// Whether it is one of the claims that others may have to wait for.
    pub fn is_large(&self) -> bool {
        self.claim.lock().account != Account::Small
    }

    /// Says that it will come to be large, so that it takes no more of the room for small claims meanwhile.
    pub fn expect_to_be_large(&self) {
        self.claim.lock().may_be_small = false;
    }

    /// Fails at once if there is no room, or if others wait for it.
    pub fn try_grow_to(&self, bytes: u64) -> bool {
        self.try_in_turn(bytes, None)
    }

    fn try_in_turn(&self, bytes: u64, ticket: Option<u64>) -> bool {
        let mut claim = self.claim.lock();
        if bytes <= claim.bytes {
            return true;
        }
        let mut ledger = self.memory.ledger.lock();
        let is_next = !ledger.is_upkeep_next() && ledger.queue.front().copied() == ticket;
        let turn = if is_next { Turn::Next } else { Turn::Later };
        ledger.grow(&mut claim, bytes, turn, &|| self.memory.resident_bytes().unwrap_or(0))
    }

    /// Waits in turn for as long as it takes.
    pub async fn grow_to(&self, bytes: u64) {
        if self.try_grow_to(bytes) {
            return;
        }
        let ticket = Ticket { memory: &self.memory, number: self.memory.ledger.lock().join_queue() };
        loop {
            // Made before the attempt, so that memory freed in between is not missed.
            let changed = self.memory.changed.notified();
            if self.try_in_turn(bytes, Some(ticket.number)) {
                return;
            }
            changed.await;
        }
    }

    /// Frees memory for a claim that was granted past the ceiling. Blocks.
    fn make_room(&self) {
        let needs_room = std::mem::take(&mut self.claim.lock().needs_room);
        let Some((gauge, shed)) = self.memory.gauge.zip(self.memory.shed.get()).filter(|_| needs_room) else { return };
        let (bytes, budget) = (self.bytes(), self.memory.budget());
        shed(&|| {
            (gauge.trim)();
            (gauge.resident)() + bytes > budget - budget / 8
        });
    }

    /// Gives back all but so much.
    pub fn shrink_to(&self, bytes: u64) {
        let mut claim = self.claim.lock();
        if bytes < claim.bytes {
            let mut ledger = self.memory.ledger.lock();
            ledger.shrink(&mut claim, bytes);
            if ledger.waiting_upkeep > 0 || !ledger.queue.is_empty() {
                self.memory.announce();
            }
        }
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.shrink_to(0);
    }
}
