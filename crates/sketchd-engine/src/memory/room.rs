//! The memory of one try at a read.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::Reservation;
use crate::error::{ErrorKind, Result};

/// A read says here what it is about to need. It never waits, since it holds a thread and perhaps memory. It fails
/// instead, and its caller can wait for the [`shortfall`](Self::shortfall) and try again. The default has no bound.
#[derive(Default)]
pub struct Room {
    reservation: Option<Arc<Reservation>>,
    needed: AtomicU64,
    refused: AtomicU64,
}

impl Room {
    /// `taken` is the part of the reservation that is in use already.
    pub fn new(reservation: Arc<Reservation>, taken: u64) -> Self {
        Self { reservation: Some(reservation), needed: AtomicU64::new(taken), refused: AtomicU64::new(0) }
    }

    /// Adds memory that stays in use until the read ends.
    pub fn need(&self, bytes: u64) -> Result<()> {
        self.needed.fetch_add(bytes, Ordering::Relaxed);
        self.need_briefly(0)
    }

    /// Adds memory that is free again before any more is asked for.
    pub fn need_briefly(&self, bytes: u64) -> Result<()> {
        self.need_at_least(self.needed.load(Ordering::Relaxed).saturating_add(bytes))
    }

    /// Asks for so much in all, for when the earlier work is over.
    pub fn need_at_least(&self, total: u64) -> Result<()> {
        if self.reservation.as_ref().is_none_or(|reservation| reservation.try_grow_to(total)) {
            self.reservation.iter().for_each(|reservation| reservation.make_room());
            return Ok(());
        }
        self.refused.fetch_max(total, Ordering::Relaxed);
        Err(ErrorKind::Overloaded.because("Other work holds the memory that this read needs. Try again."))
    }

    /// What the reservation must grow to, if it was too small.
    pub fn shortfall(&self) -> Option<u64> {
        Some(self.refused.load(Ordering::Relaxed)).filter(|&bytes| bytes > 0)
    }
}
