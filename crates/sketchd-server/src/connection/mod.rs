//! Connections: how many there may be, what each is doing, and which one gives way to a new one.
//!
//! At the limit, a new connection takes the place of the one that has been idle for longest. So that there always is
//! such a one, requests are refused once nearly all connections are busy.

mod wire;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::time::Instant;

use parking_lot::Mutex;

pub use wire::Wire;

/// One connection in this many is kept from being busy.
const SPARE_SHARE: usize = 8;

/// Marks a request that came while too many connections were busy.
#[derive(Clone, Copy)]
pub struct Crowded;

/// The counts of one server.
pub struct Connections {
    pub limit: usize,
    open: AtomicUsize,
    busy: AtomicUsize,
    stalled: AtomicU64,
}

impl Connections {
    pub fn new(limit: usize) -> Self {
        Self { limit: limit.max(2), open: AtomicUsize::new(0), busy: AtomicUsize::new(0), stalled: AtomicU64::new(0) }
    }

    pub fn open(&self) -> usize {
        self.open.load(Ordering::Relaxed)
    }

    /// How many have been closed because their clients stopped reading.
    pub fn stalled(&self) -> u64 {
        self.stalled.load(Ordering::Relaxed)
    }

    pub fn is_crowded(&self) -> bool {
        self.busy.load(Ordering::Relaxed) > self.limit - self.limit.div_ceil(SPARE_SHARE)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    /// It has had no request, or no whole head of one, since then.
    Idle(Instant),
    /// A handler is at work, and no answer has begun.
    Handling,
    Sending,
    /// It is an event stream.
    Listening,
    /// The answer is whole, but some of it may not have been written.
    Finishing,
}

/// What one connection is doing.
pub struct Activity {
    connections: Arc<Connections>,
    phase: Mutex<Phase>,
}

impl Activity {
    pub fn new(connections: &Arc<Connections>) -> Arc<Self> {
        connections.open.fetch_add(1, Ordering::Relaxed);
        Arc::new(Self { connections: Arc::clone(connections), phase: Mutex::new(Phase::Idle(Instant::now())) })
    }

    pub fn phase(&self) -> Phase {
        *self.phase.lock()
    }

    pub fn enter(&self, phase: Phase) {
        let before = std::mem::replace(&mut *self.phase.lock(), phase);
        let [was_busy, is_busy] = [before, phase].map(|phase| usize::from(!matches!(phase, Phase::Idle(_))));
        // Atomic addition wraps, so this also subtracts.
        self.connections.busy.fetch_add(is_busy.wrapping_sub(was_busy), Ordering::Relaxed);
    }
}

impl Drop for Activity {
    fn drop(&mut self) {
        self.enter(Phase::Idle(Instant::now()));
        self.connections.open.fetch_sub(1, Ordering::Relaxed);
    }
}

/// Lives as long as an answer's body.
pub struct Answering(pub Arc<Activity>);

impl Drop for Answering {
    fn drop(&mut self) {
        if matches!(self.0.phase(), Phase::Sending | Phase::Listening) {
            self.0.enter(Phase::Finishing);
        }
    }
}
