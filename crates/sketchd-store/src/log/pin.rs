//! Lets a read that is under way finish with rows that have since been removed.
//!
//! A segment that such a read needs is opened before it leaves the folder. The read holds the descriptors.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Weak};

use parking_lot::{Mutex, RwLock};

use super::Log;
use crate::kept::Kept;
use crate::segment::{Files, Segment};
use crate::shared::Shared;

/// The reads of a store hold at most so many segments together, at two descriptors each.
pub(crate) const MOST_HELD: usize = if cfg!(test) { 4 } else { 128 };

/// What one read needs.
pub(super) struct Pin {
    /// The rows that it may ask for: those of the set that lie before the row number.
    rows: Mutex<(Arc<Kept>, u64)>,
    /// Oldest first.
    held: RwLock<Vec<Arc<Retired>>>,
}

/// A segment that has left the folder.
pub(super) struct Retired {
    pub segment: Segment,
    /// `None` if they could not be held. A read that needs them then fails.
    pub files: Option<Arc<Files>>,
    shared: Arc<Shared>,
}

impl Drop for Retired {
    fn drop(&mut self) {
        self.shared.held.0.fetch_sub(usize::from(self.files.is_some()), Ordering::Relaxed);
    }
}

/// Counts the segments that reads hold.
#[derive(Default)]
pub(crate) struct Held(AtomicUsize);

impl Held {
    fn room(&self) -> usize {
        MOST_HELD.saturating_sub(self.0.load(Ordering::Relaxed))
    }
}

impl Pin {
    /// The oldest segment held that has `row`, and the row from which an older one must be asked instead.
    pub fn find(&self, row: u64) -> (Option<Arc<Retired>>, u64) {
        let held = self.held.read();
        let at = held.iter().position(|retired| retired.segment.range().contains(&row));
        let starts = held[..at.unwrap_or(held.len())].iter().map(|retired| retired.segment.first_row);
        (at.map(|at| Arc::clone(&held[at])), starts.filter(|&start| start > row).min().unwrap_or(u64::MAX))
    }

    /// Whether it may ask for one of these rows that is not `kept`, and does not hold them already.
    fn needs(&self, rows: Range<u64>, kept: &Kept) -> bool {
        let (own, end) = self.rows.lock().clone();
        let rows = rows.start..rows.end.min(end);
        let covers =
            |retired: &Arc<Retired>| retired.segment.first_row <= rows.start && rows.end <= retired.segment.end_row();
        own.count(rows.clone()) > kept.count(rows.clone()) && !self.held.read().iter().any(covers)
    }
}

impl Log {
    /// A handle that can read all the rows which can be read now, whatever is purged while it lives.
    pub fn pinned(&self) -> Self {
        let pin = Arc::new(Pin { rows: Mutex::new((Arc::default(), u64::MAX)), held: RwLock::default() });
        let mut pins = self.pins.lock();
        if pins.len() == pins.capacity() {
            pins.retain(|pin| pin.strong_count() > 0);
        }
        pins.push(Arc::downgrade(&pin));
        Self { pin: Some(pin), ..self.clone() }
    }

    /// Says that a pinned handle needs only the rows of `kept` before `end`.
    pub fn narrow(&self, kept: Arc<Kept>, end: u64) {
        if let Some(pin) = &self.pin {
            *pin.rows.lock() = (kept, end);
        }
    }

    fn pins_that_need(&self, rows: Range<u64>, kept: &Kept) -> Vec<Arc<Pin>> {
        let pins: Vec<Arc<Pin>> = self.pins.lock().iter().filter_map(Weak::upgrade).collect();
        pins.into_iter().filter(|pin| pin.needs(rows.clone(), kept)).collect()
    }

    /// Whether a read may ask for a row of the journals that is not `kept`.
    pub(super) fn are_unsealed_rows_needed(&self, kept: &Kept) -> bool {
        let first = self.state.read().manifest.end_row;
        !self.pins_that_need(first..self.rows(), kept).is_empty()
    }

    /// Whether the reads that need any of these segments could hold them.
    pub(super) fn can_hand_over(&self, segments: &[Segment], kept: &Kept) -> bool {
        let needed = segments.iter().filter(|segment| !self.pins_that_need(segment.range(), kept).is_empty());
        needed.count() <= self.shared.held.room()
    }

    /// Gives the reads that need it a segment which is about to lose the rows that are not `kept`.
    pub(super) fn hand_over(&self, segment: &Segment, kept: &Kept) {
        let pins = self.pins_that_need(segment.range(), kept);
        if pins.is_empty() {
            return;
        }
        let files = (self.shared.held.room() > 0).then(|| Files::open(&self.folder, segment).ok()).flatten();
        self.shared.held.0.fetch_add(usize::from(files.is_some()), Ordering::Relaxed);
        let retired =
            Arc::new(Retired { segment: *segment, files: files.map(Arc::new), shared: Arc::clone(&self.shared) });
        pins.iter().for_each(|pin| pin.held.write().push(Arc::clone(&retired)));
    }
}
