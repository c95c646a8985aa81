//! The versions of one dataset: the newest snapshot, and the earlier ones that clients may still name.
//!
//! The absorber publishes snapshots here, and reads take them. A [`Version`] is a snapshot's name.

mod expiring;
mod history;
mod version;

use std::sync::Arc;

use parking_lot::{Mutex, MutexGuard};
use sketchd_store::Log;
use tokio::sync::watch;

use expiring::Use;
use history::History;
pub(crate) use history::{Earlier, ZOOM};
pub(crate) use version::{Version, expired};

use crate::context::Context;
use crate::error::{Error, Result, bug, internal};
use crate::memory::Room;
use crate::rows::{RowId, RowRange, Source};
use crate::sketch::{Absorption, Builder, Snapshot, View, ViewSpec};
use crate::storage::Storage;

pub(crate) struct Versions {
    pub context: Arc<Context>,
    pub storage: Storage,
    /// The newest snapshot, or why there will be no more.
    published: watch::Sender<Result<Arc<Snapshot>>>,
    history: Mutex<History>,
}

impl Versions {
    pub fn new(context: Arc<Context>, storage: Storage, first: Snapshot) -> Self {
        first.members.keep_file();
        Self {
            published: watch::Sender::new(Ok(Arc::new(first))),
            history: Mutex::new(History::new(&context.options.clock)),
            context,
            storage,
        }
    }

    fn history(&self) -> MutexGuard<'_, History> {
        let mut history = self.history.lock();
        history.expire(self.context.options.keep_versions_for);
        history
    }

    /// The newest snapshot, for the engine's own use.
    pub fn latest(&self) -> Result<Arc<Snapshot>> {
        self.published.borrow().clone()
    }

    /// The newest snapshot, for a client who may come back with its version.
    pub fn read_latest(&self) -> Result<Arc<Snapshot>> {
        let snapshot = self.latest()?;
        self.history().keep_snapshot(&snapshot, Use::Passing);
        Ok(snapshot)
    }

    /// The newest snapshot once one `is_ready`, and a handle that can read its rows.
    pub async fn wait_for(&self, is_ready: impl Fn(&Snapshot) -> bool) -> Result<(Log, Arc<Snapshot>)> {
        let mut published = self.published.subscribe();
        let ready = published.wait_for(|published| published.as_deref().map_or(true, &is_ready));
        ready.await.map_err(internal)?.as_ref().map_err(Clone::clone)?;
        // Not before the wait, through which it would hold on to all the segments that go.
        let log = self.storage.log.pinned();
        let snapshot = self.published.borrow().clone()?;
        // Other versions can be replayed, or are kept with their fit; an empty one only if it is known to be in use.
        if snapshot.balls.is_empty() {
            self.history().keep_snapshot(&snapshot, Use::Passing);
        }
        Ok((log, snapshot))
    }

    pub fn publish(&self, snapshot: Arc<Snapshot>) {
        // Held throughout, so that no reader finds a fit neither current nor kept.
        let mut history = self.history();
        self.published.send_modify(|published| {
            let Ok(current) = published else { return };
            snapshot.members.keep_file();
            let last = std::mem::replace(current, snapshot);
            if last.record.id != current.record.id {
                last.members.release_file();
                self.context.arrays.forget(self.storage.id());
                // Nobody can know the version of an empty dataset that was never read.
                if !last.balls.is_empty() || history.has_read(last.record.id) {
                    history.keep_fit(last);
                }
                history.forget_those_that_lost_rows(&current.kept);
            }
        });
    }

    /// Has those who wait for a snapshot look again, since none may come.
    pub fn nudge(&self) {
        self.published.send_modify(|_| ());
    }

    /// Ends the dataset's versions. From now on it answers with `reason`.
    pub fn close(&self, reason: Error) {
        self.published.send_if_modified(|published| {
            let was_open = published.is_ok();
            if was_open {
                *published = Err(reason);
            }
            was_open
        });
        self.storage.close();
        self.context.arrays.forget(self.storage.id());
    }

    /// Work that fails once this holds was only cut short.
    pub fn is_closed(&self) -> bool {
        self.published.borrow().is_err()
    }

    pub fn name(&self, snapshot: &Snapshot, view: Option<ViewSpec>) -> Version {
        Version { dataset: self.storage.id(), fit: snapshot.record.id, end: snapshot.end, view }
    }

    /// The snapshot that `version` names, whatever its view. `log` must have been pinned before the call.
    pub fn find(&self, version: &Version, log: &Log, room: &Room) -> Result<Arc<Snapshot>> {
        if version.dataset != self.storage.id() {
            return Err(expired("it is of a dataset that has been deleted or replaced"));
        }
        let latest = self.latest()?;
        let kept = Arc::clone(&latest.kept);
        let last = if latest.record.id == version.fit { Some(latest) } else { self.history().fit(version.fit) };
        // A zoom that was being made during a removal has outlived it.
        let last = last.filter(|last| !last.has_lost_rows(&kept));
        let last = last.filter(|last| (last.record.end..=last.end).contains(&version.end));
        let last = last.ok_or_else(|| match kept.removals() {
            0 => expired("its fit or zoom is no longer kept"),
            _ => expired("it had rows that have been dropped or deleted, or its fit or zoom is no longer kept"),
        })?;
        let kept = if last.end == version.end {
            Some(Arc::clone(&last))
        } else {
            self.history().snapshot(version.fit, version.end)
        };
        let snapshot = kept.map_or_else(|| self.replay(&last, version.end, log, room), Ok)?;
        self.history().keep_snapshot(&snapshot, Use::ByName);
        Ok(snapshot)
    }

    /// The sketch that `last` was when the dataset's next row was `end`.
    fn replay(&self, last: &Snapshot, end: RowId, log: &Log, room: &Room) -> Result<Arc<Snapshot>> {
        room.need(last.bytes() + last.footprint().absorbing(last.total_rows()))?;
        let plan = &last.plan;
        let rows = RowRange::before(end);
        let source = Source::new(log, plan.layout.schema_at(end), rows, Arc::clone(&last.kept), self.storage.closed());
        let earlier = self.history().snapshot_before(last.record.id, end);
        let mut start = match earlier {
            Some(earlier) => Arc::unwrap_or_clone(earlier),
            None => Snapshot::empty(&source, Arc::clone(&last.record), Arc::clone(plan)),
        };
        let source = source.over(RowRange::new(start.end, end));
        start.statistics = Arc::new(start.statistics.continued(&source, plan)?);
        let mut builder = Builder::retracing(start, last)?;
        match builder.absorb(&source)? {
            Absorption::Complete => Ok(Arc::new(builder.sketch)),
            Absorption::OverBudget => Err(bug("a replay gave other exemplars")),
        }
    }

    /// A view of `snapshot`, which is made unless it is kept.
    pub fn view(&self, snapshot: &Snapshot, spec: ViewSpec, room: &Room) -> Result<Arc<View>> {
        let version = self.name(snapshot, Some(spec.clone()));
        if let Some(view) = self.history().view(&version) {
            return Ok(view);
        }
        room.need_briefly(snapshot.footprint().searching())?;
        let view = Arc::new(View::new(snapshot, spec, &self.context.options)?);
        self.history().keep_view(version, Arc::clone(&view));
        Ok(view)
    }

    /// The zoom with this id, which is made unless it is kept.
    pub fn zoom(&self, id: u64, make: impl FnOnce() -> Result<Snapshot>) -> Result<Arc<Snapshot>> {
        if let Some(zoom) = self.history().fit(id) {
            return Ok(zoom);
        }
        let zoom = Arc::new(make()?);
        self.history().keep_fit(Arc::clone(&zoom));
        Ok(zoom)
    }

    /// The snapshots that it keeps beside the newest.
    pub fn earlier(&self) -> Vec<Earlier> {
        let mut all = self.history().all();
        all.retain(|earlier| !self.latest().is_ok_and(|latest| Arc::ptr_eq(&latest, &earlier.snapshot)));
        all
    }

    pub fn forget(&self, earlier: &Earlier) {
        self.history().forget(&earlier.snapshot);
    }

    /// About how much memory its snapshots take.
    pub fn resident_bytes(&self) -> u64 {
        let earlier = self.earlier().into_iter().map(|earlier| earlier.snapshot);
        earlier.chain(self.latest()).map(|snapshot| snapshot.bytes()).sum()
    }

    /// Whether reading the dataset from disk again would bring back all that a client may ask for.
    pub fn can_be_read_again(&self) -> bool {
        // The metrics show only those in memory, and must go on showing damage.
        self.latest().is_ok() && self.storage.check_sound().is_ok() && !self.history().is_needed()
    }
}
