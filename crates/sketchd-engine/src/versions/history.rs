//! What a dataset keeps of its past, so that a version goes on meaning the picture that a user saw.

use std::sync::Arc;
use std::time::{Duration, Instant};

use sketchd_store::Kept;

use super::Version;
use super::expiring::{ExpiringCache, Use};
use crate::rows::RowId;
use crate::runtime::Clock;
use crate::sketch::{Snapshot, View};

/// The bit that is set in the id of a zoom's fit.
pub(crate) const ZOOM: u64 = 1 << 63;
const OLDER_FITS: usize = 8;
const ZOOMS: usize = 32;
/// Earlier snapshots and views can be made again, so these two only save time.
const SNAPSHOTS: usize = 16;
const VIEWS: usize = 32;

/// A snapshot that is kept.
pub(crate) struct Earlier {
    pub snapshot: Arc<Snapshot>,
    pub last_used: Instant,
    /// Whether its version expires with it. Any other can be replayed.
    pub is_irreplaceable: bool,
    /// Whether a read holds it, so that forgetting it frees nothing.
    pub is_in_use: bool,
}

pub(super) struct History {
    /// The last snapshot of each.
    older_fits: ExpiringCache<Arc<Snapshot>>,
    zooms: ExpiringCache<Arc<Snapshot>>,
    /// Those that clients have read.
    snapshots: ExpiringCache<Arc<Snapshot>>,
    views: ExpiringCache<(Version, Arc<View>)>,
}

impl History {
    pub fn new(clock: &Clock) -> Self {
        Self {
            older_fits: ExpiringCache::new(OLDER_FITS, clock),
            zooms: ExpiringCache::new(ZOOMS, clock),
            snapshots: ExpiringCache::new(SNAPSHOTS, clock),
            views: ExpiringCache::new(VIEWS, clock),
        }
    }

    pub fn expire(&mut self, after: Duration) {
        self.older_fits.expire(after);
        self.zooms.expire(after);
        self.snapshots.expire(after);
        self.views.expire(after);
    }

    pub fn forget_those_that_lost_rows(&mut self, kept: &Kept) {
        for cache in [&mut self.older_fits, &mut self.zooms, &mut self.snapshots] {
            cache.retain(|snapshot| !snapshot.has_lost_rows(kept));
        }
    }

    /// Whether it holds a version that could not be made again from the log.
    pub fn is_needed(&self) -> bool {
        !(self.older_fits.is_empty() && self.zooms.is_empty())
    }

    pub fn all(&self) -> Vec<Earlier> {
        let fits = self.older_fits.items_with_last_use().chain(self.zooms.items_with_last_use());
        let all = fits.map(|kept| (kept, true)).chain(self.snapshots.items_with_last_use().map(|kept| (kept, false)));
        let all: Vec<_> = all.collect();
        let mut earlier: Vec<Earlier> = Vec::new();
        for ((snapshot, last_used), is_irreplaceable) in all.iter().copied() {
            if !earlier.iter().any(|other| Arc::ptr_eq(&other.snapshot, snapshot)) {
                let times_kept = all.iter().filter(|((other, _), _)| Arc::ptr_eq(other, snapshot)).count();
                let is_in_use = Arc::strong_count(snapshot) > times_kept;
                earlier.push(Earlier { snapshot: Arc::clone(snapshot), last_used, is_irreplaceable, is_in_use });
            }
        }
        earlier
    }

    pub fn forget(&mut self, unwanted: &Arc<Snapshot>) {
        for cache in [&mut self.older_fits, &mut self.zooms, &mut self.snapshots] {
            cache.retain(|snapshot| !Arc::ptr_eq(snapshot, unwanted));
        }
    }

    pub fn has_read(&self, fit: u64) -> bool {
        self.snapshots.items().any(|snapshot| snapshot.record.id == fit)
    }

    /// Keeps the last snapshot of a fit that has been replaced, or a zoom.
    pub fn keep_fit(&mut self, last: Arc<Snapshot>) {
        if last.record.id & ZOOM != 0 {
            self.zooms.insert(last, Use::Passing);
        } else if self.has_read(last.record.id) {
            self.older_fits.insert(last, Use::ByName);
        } else {
            self.older_fits.insert(last, Use::Passing);
        }
    }

    pub fn fit(&mut self, id: u64) -> Option<Arc<Snapshot>> {
        let fits = if id & ZOOM == 0 { &mut self.older_fits } else { &mut self.zooms };
        fits.find(Use::ByName, |last| last.record.id == id)
    }

    pub fn keep_snapshot(&mut self, snapshot: &Arc<Snapshot>, this_use: Use) {
        let is_same = |other: &Arc<Snapshot>| other.record.id == snapshot.record.id && other.end == snapshot.end;
        if self.snapshots.find(this_use, is_same).is_none() {
            self.snapshots.insert(Arc::clone(snapshot), this_use);
        }
    }

    pub fn snapshot(&mut self, fit: u64, end: RowId) -> Option<Arc<Snapshot>> {
        self.snapshots.find(Use::ByName, |snapshot| snapshot.record.id == fit && snapshot.end == end)
    }

    /// The latest snapshot kept of this fit that ends before `end`.
    pub fn snapshot_before(&self, fit: u64, end: RowId) -> Option<Arc<Snapshot>> {
        let earlier = self.snapshots.items().filter(|snapshot| snapshot.record.id == fit && snapshot.end < end);
        earlier.max_by_key(|snapshot| snapshot.end).cloned()
    }

    pub fn keep_view(&mut self, version: Version, view: Arc<View>) {
        self.views.insert((version, view), Use::Passing);
    }

    pub fn view(&mut self, version: &Version) -> Option<Arc<View>> {
        self.views.find(Use::Passing, |(other, _)| other == version).map(|(_, view)| view)
    }
}
