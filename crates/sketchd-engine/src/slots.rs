//! Which datasets are in memory.
//!
//! A dataset is read from disk when it is first asked for, so a start costs the same however many there are. It is put
//! away again when it is idle and memory is short.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use dashmap::DashMap;
use parking_lot::Mutex;

use crate::dataset::Shared;
use crate::{ErrorKind, Options};

const TIDY_EVERY: Duration = Duration::from_secs(2);

#[derive(Default)]
pub(crate) enum Slot {
    #[default]
    Unread,
    /// The dataset, and when it was last asked for.
    Open(Arc<Shared>, Instant),
    /// Renamed or removed since the slot was looked up.
    Gone,
}

impl Slot {
    pub fn open(shared: Arc<Shared>) -> Self {
        Self::Open(shared, Instant::now())
    }

    pub fn retire(&mut self, name: &str) {
        if let Slot::Open(shared, _) = std::mem::replace(self, Slot::Gone) {
            shared.close(ErrorKind::DatasetNotFound.because(format!("Dataset {name:?} has been deleted or replaced.")));
        }
    }
}

/// A dataset's figures, for monitoring.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Progress {
    pub name: String,
    pub total_rows: u64,
    pub absorbed_rows: u64,
    pub exemplars: usize,
    pub refits: u64,
    pub replayed_rows: u64,
    /// Size on disk.
    pub bytes: u64,
    pub damaged: bool,
}

#[derive(Default)]
pub(crate) struct Slots {
    pub by_name: DashMap<String, Arc<Mutex<Slot>>>,
    /// Those whose last reading from disk met damage.
    pub unreadable: DashMap<String, ()>,
}

impl Slots {
    /// A copy, so that no lock of the map is held while a slot's is.
    pub fn all(&self) -> Vec<(String, Arc<Mutex<Slot>>)> {
        self.by_name.iter().map(|entry| (entry.key().clone(), Arc::clone(entry.value()))).collect()
    }

    pub fn progress(&self) -> Vec<Progress> {
        let of = |(name, slot): (String, Arc<Mutex<Slot>>)| {
            let damaged = |name| Progress { name, damaged: true, ..Progress::default() };
            // A slot that stays locked is being read from disk.
            let Slot::Open(shared, _) = &*slot.try_lock_for(Duration::from_micros(200))? else {
                return self.unreadable.contains_key(&name).then(|| damaged(name));
            };
            match shared.latest() {
                Ok(sketch) => Some(Progress {
                    name,
                    total_rows: shared.head().rows,
                    absorbed_rows: sketch.rows,
                    exemplars: sketch.balls.len(),
                    refits: sketch.record.refits,
                    replayed_rows: sketch.record.replayed_rows,
                    bytes: shared.log.bytes(),
                    damaged: false,
                }),
                Err(error) => (error.kind == ErrorKind::Damaged).then(|| damaged(name)),
            }
        };
        let mut all: Vec<Progress> = self.all().into_iter().filter_map(of).collect();
        all.sort_by(|a, b| a.name.cmp(&b.name));
        all
    }

    /// Tidies until the other end of `stop` is dropped.
    pub fn keep_tidy(&self, options: &Options, stop: &Receiver<()>) {
        while stop.recv_timeout(TIDY_EVERY) == Err(RecvTimeoutError::Timeout) {
            self.tidy(options.sketch_bytes);
        }
    }

    /// Lets go of expired versions, and then of the datasets unused for longest, until the rest fit in `budget`.
    pub fn tidy(&self, budget: u64) {
        let measure = |(_, slot): (String, Arc<Mutex<Slot>>)| {
            let (used, bytes) = match &*slot.try_lock()? {
                Slot::Open(shared, used) => (*used, shared.resident_bytes()),
                _ => return None,
            };
            Some((used, bytes, slot))
        };
        let mut open: Vec<_> = self.all().into_iter().filter_map(measure).collect();
        open.sort_by_key(|(used, ..)| *used);
        let mut resident: u64 = open.iter().map(|(_, bytes, _)| bytes).sum();
        for (_, bytes, slot) in open {
            let Some(mut slot) = slot.try_lock().filter(|_| resident > budget) else { continue };
            // New handles come only from the slot, so one that is alone now stays alone.
            if matches!(&*slot, Slot::Open(shared, _) if Arc::strong_count(shared) == 1 && shared.can_be_put_away()) {
                *slot = Slot::Unread;
                resident -= bytes;
            }
        }
    }
}
