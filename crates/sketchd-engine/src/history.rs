//! What a dataset keeps of its past, so that a version goes on meaning the picture that a user saw.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::query::View;
use crate::snapshot::Snapshot;
use crate::version::Version;

pub(crate) const ZOOM: u64 = 1 << 63;
const OLDER_FITS: usize = 8;
const ZOOMS: usize = 32;
/// Earlier moments and views can be made again, so these two only save time.
const MOMENTS: usize = 16;
const VIEWS: usize = 32;

struct Kept<T> {
    item: T,
    used: Instant,
    /// Whether anyone has asked for it by name. Those have half the room to themselves, so that neither a flood of
    /// new versions nor old pins can crowd the others out.
    pinned: bool,
}

/// A few items, each kept until it has gone unused for too long or room is needed.
struct Shelf<T>(Vec<Kept<T>>);

impl<T> Default for Shelf<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Clone> Shelf<T> {
    fn find(&mut self, pin: bool, is_it: impl Fn(&T) -> bool) -> Option<T> {
        let kept = self.0.iter_mut().find(|kept| is_it(&kept.item))?;
        (kept.used, kept.pinned) = (Instant::now(), kept.pinned || pin);
        Some(kept.item.clone())
    }

    fn put(&mut self, item: T, pinned: bool, room: usize) {
        if self.0.len() >= room {
            let pins_give_way = self.0.iter().filter(|kept| kept.pinned).count() > room / 2;
            self.0.sort_by_key(|kept| (kept.pinned != pins_give_way, kept.used));
            self.0.remove(0);
        }
        self.0.push(Kept { item, used: Instant::now(), pinned });
    }

    fn expire(&mut self, after: Duration) {
        self.0.retain(|kept| kept.used.elapsed() < after);
    }
}

#[derive(Default)]
pub(crate) struct History {
    /// The last snapshot of each.
    older_fits: Shelf<Arc<Snapshot>>,
    zooms: Shelf<Arc<Snapshot>>,
    moments: Shelf<Arc<Snapshot>>,
    views: Shelf<(Version, Arc<View>)>,
}

impl History {
    pub fn expire(&mut self, after: Duration) {
        [&mut self.older_fits, &mut self.zooms, &mut self.moments].into_iter().for_each(|shelf| shelf.expire(after));
        self.views.expire(after);
    }

    /// Whether it holds a version that could not be made again from the log.
    pub fn is_needed(&self) -> bool {
        !(self.older_fits.0.is_empty() && self.zooms.0.is_empty())
    }

    pub fn snapshots(&self) -> Vec<Arc<Snapshot>> {
        let kept = [&self.older_fits, &self.zooms, &self.moments].into_iter().flat_map(|shelf| &shelf.0);
        kept.map(|kept| Arc::clone(&kept.item)).collect()
    }

    pub fn has_read(&self, fit: u64) -> bool {
        self.moments.0.iter().any(|moment| moment.item.record.id == fit)
    }

    /// Keeps the last snapshot of a fit that has been replaced, or a zoom.
    pub fn keep_fit(&mut self, last: Arc<Snapshot>) {
        let was_read = self.has_read(last.record.id);
        match last.record.id & ZOOM {
            0 => self.older_fits.put(last, was_read, OLDER_FITS),
            _ => self.zooms.put(last, false, ZOOMS),
        }
    }

    pub fn fit(&mut self, id: u64) -> Option<Arc<Snapshot>> {
        if id & ZOOM == 0 { &mut self.older_fits } else { &mut self.zooms }.find(true, |last| last.record.id == id)
    }

    pub fn keep_moment(&mut self, sketch: &Arc<Snapshot>, pinned: bool) {
        if self.moments.find(pinned, |other| (other.record.id, other.rows) == (sketch.record.id, sketch.rows)).is_none()
        {
            self.moments.put(Arc::clone(sketch), pinned, MOMENTS);
        }
    }

    pub fn moment(&mut self, fit: u64, rows: u64) -> Option<Arc<Snapshot>> {
        self.moments.find(true, |sketch| (sketch.record.id, sketch.rows) == (fit, rows))
    }

    /// The latest snapshot kept of this fit that is earlier than `rows`.
    pub fn moment_before(&self, fit: u64, rows: u64) -> Option<Arc<Snapshot>> {
        let earlier =
            self.moments.0.iter().map(|kept| &kept.item).filter(|one| one.record.id == fit && one.rows < rows);
        earlier.max_by_key(|one| one.rows).cloned()
    }

    pub fn keep_view(&mut self, version: Version, view: Arc<View>) {
        self.views.put((version, view), false, VIEWS);
    }

    pub fn view(&mut self, version: &Version) -> Option<Arc<View>> {
        self.views.find(false, |(other, _)| other == version).map(|(_, view)| view)
    }
}
