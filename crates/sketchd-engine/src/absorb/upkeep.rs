//! Looks after a dataset's files on a thread of its own: seals a full log, and purges the rows that are gone.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use sketchd_store::{Purge, Purged};

use crate::context::Context;
use crate::error::{ErrorKind, Result, from_store};
use crate::runtime::catch_panic;
use crate::storage::Head;
use crate::versions::Versions;

/// Work that has failed is costly, and likely to fail again at once.
const REST_AFTER_FAILURE: Duration = Duration::from_secs(30);
/// A segment that a drop has cut into is rewritten after this long. In a fast stream it has gone whole by then.
const WAIT_AFTER_DROP: Duration = Duration::from_secs(5);
/// A purge waits this long for reads that need more segments than can be held open for them, and looks again so often.
const PATIENCE: Duration = Duration::from_secs(120);
const WAIT_FOR_READS: Duration = Duration::from_secs(1);

pub(super) struct Upkeep(Mutex<State>);

#[derive(Default)]
struct State {
    running: bool,
    /// Each kind of work rests after its own failure, since a purge may make the room that a seal lacks.
    no_seal_before: Option<Instant>,
    no_purge_before: Option<Instant>,
    /// Counts the removals, so that a purge can tell whether it has seen the last.
    removals: u64,
    /// Some segments may have no kept row.
    has_empty_segments: bool,
    /// When the values of rows that are gone are to be purged, and when reads may next hold that up.
    purge: Option<(Instant, Instant)>,
}

enum Task {
    Seal,
    Purge(Purge, u64),
}

impl State {
    fn next_task(&self, versions: &Versions, may_seal: bool) -> Option<Task> {
        let now = versions.context.options.clock.now();
        if versions.storage.is_closed() {
            return None;
        }
        let how = match self.purge {
            Some((due, _)) if now >= due + PATIENCE => Some(Purge::Now),
            Some((_, next_try)) if now >= next_try => Some(Purge::Patiently),
            _ => self.has_empty_segments.then_some(Purge::WholeSegments),
        };
        let how = how.filter(|_| self.no_purge_before <= Some(now));
        let seal =
            (may_seal || how.is_none()) && self.no_seal_before <= Some(now) && versions.storage.log.needs_sealing();
        if seal { Some(Task::Seal) } else { how.map(|how| Task::Purge(how, self.removals)) }
    }
}

impl Upkeep {
    /// An earlier process may have left a purge unfinished.
    pub fn new(context: &Context, head: &Head) -> Self {
        let now = context.options.clock.now();
        Self(Mutex::new(State { purge: (head.kept.removals() > 0).then_some((now, now)), ..State::default() }))
    }

    /// To be called once the newest version is without them.
    pub fn rows_were_removed(self: &Arc<Self>, versions: &Arc<Versions>, is_urgent: bool) {
        let due = versions.context.options.clock.now() + if is_urgent { Duration::ZERO } else { WAIT_AFTER_DROP };
        {
            let mut state = self.0.lock();
            state.removals += 1;
            // What failed for want of room may succeed now.
            state.no_purge_before = None;
            state.has_empty_segments = true;
            state.purge = Some(state.purge.map_or((due, due), |(first, next_try)| (first.min(due), next_try.min(due))));
        }
        self.start_if_due(versions);
    }

    pub fn alarm(&self) -> Option<Instant> {
        self.0.lock().purge.map(|(_, next_try)| next_try)
    }

    pub fn start_if_due(self: &Arc<Self>, versions: &Arc<Versions>) {
        let mut state = self.0.lock();
        if !state.running && state.next_task(versions, true).is_some() {
            let (upkeep, shared) = (Arc::clone(self), Arc::clone(versions));
            state.running = versions.context.threads.spawn("upkeep", move || upkeep.run(&shared)).is_ok();
        }
    }

    /// Seals and purges take turns, so that neither keeps the other waiting. A purge is first, since it makes room.
    fn run(&self, versions: &Versions) {
        let mut may_seal = false;
        while let Some(task) = self.take_task(versions, may_seal) {
            may_seal = !matches!(task, Task::Seal);
            if let Err(error) = catch_panic(|| self.perform(&task, versions)) {
                let rested = Some(versions.context.options.clock.now() + REST_AFTER_FAILURE);
                match task {
                    Task::Seal => self.0.lock().no_seal_before = rested,
                    Task::Purge(..) => self.0.lock().no_purge_before = rested,
                }
                let dataset = versions.storage.name();
                match task {
                    _ if versions.is_closed() || error.kind == ErrorKind::DatasetNotFound => {}
                    Task::Seal => {
                        tracing::warn!(dataset, %error, "could not seal the log; its rows stay where they are")
                    }
                    Task::Purge(..) => tracing::warn!(dataset, %error, "could not purge removed rows; will try again"),
                }
            }
        }
    }

    fn take_task(&self, versions: &Versions, may_seal: bool) -> Option<Task> {
        let mut state = self.0.lock();
        let task = state.next_task(versions, may_seal);
        state.running = task.is_some();
        task
    }

    fn perform(&self, task: &Task, versions: &Versions) -> Result<()> {
        let log = &versions.storage.log;
        let head = versions.storage.head();
        let footprint = versions.latest()?.footprint().widened_to(head.plan.width());
        let _held = versions.context.memory.for_upkeep(footprint.sealing(head.end.0));
        let &Task::Purge(how, removals) = task else {
            // A large batch can be past the window before it is sealed.
            return log.seal().map_err(from_store).map(|()| {
                let mut state = self.0.lock();
                state.has_empty_segments = state.purge.is_some();
            });
        };
        // The log knows of a removal before the versions do, and reads go by the versions.
        let purged = log.purge(&versions.latest()?.kept, how).map_err(from_store)?;
        let now = versions.context.options.clock.now();
        let mut state = self.0.lock();
        match purged {
            Purged::HeldUpByReads => {
                state.has_empty_segments = false;
                state.purge = state.purge.map(|(due, next_try)| (due, next_try.max(now + WAIT_FOR_READS)));
            }
            Purged::Wholly if state.removals == removals => {
                state.has_empty_segments = false;
                if how != Purge::WholeSegments {
                    state.purge = None;
                    tracing::debug!(dataset = versions.storage.name(), "purged removed rows");
                }
            }
            Purged::Wholly | Purged::InPart => {}
        }
        Ok(())
    }
}
