//! Which datasets are in memory.
//!
//! A dataset is read from disk when it is first asked for, so a start costs the same however many there are. It is put
//! away again when it is idle and memory is short.

use std::cmp::Reverse;
use std::sync::Arc;
use std::time::{Duration, Instant};

use dashmap::{DashMap, DashSet};
use parking_lot::Mutex;

use crate::dataset::Dataset;
use crate::error::ErrorKind;
use crate::versions::{Earlier, Versions};

/// A slot that stays locked for this long is being read from disk.
const BRIEF_LOCK: Duration = Duration::from_micros(200);

const SMALL_SHARE: u64 = 256;
const STEADY_USE: Duration = Duration::from_secs(1);

/// When a dataset that is not in memory has to be read, to drop or purge rows.
pub(super) enum Alarm {
    Unknown,
    Unset,
    At(Instant),
}

pub(super) enum Slot {
    Unread(Alarm),
    Open {
        dataset: Dataset,
        last_used: Instant,
    },
    /// Renamed or removed since the slot was looked up.
    Gone,
}

impl Slot {
    pub fn retire(&mut self, name: &str) {
        if let Slot::Open { dataset, .. } = std::mem::replace(self, Slot::Gone) {
            dataset
                .close(ErrorKind::DatasetNotFound.because(format!("Dataset {name:?} has been deleted or replaced.")));
        }
    }
}

/// How far a dataset has come, for monitoring.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Progress {
    /// The dataset's name.
    pub name: String,
    /// Rows stored.
    pub total_rows: u64,
    /// Rows that the newest version covers.
    pub absorbed_rows: u64,
    /// Exemplars in the newest version.
    pub exemplars: usize,
    /// Fits after the first.
    pub refits: u64,
    /// Rows absorbed again under those fits.
    pub replayed_rows: u64,
    /// Size on disk.
    pub bytes: u64,
    /// Whether a file of it has failed its checks. The counts are then 0.
    pub damaged: bool,
}

pub(super) struct Slots {
    pub by_name: DashMap<String, Arc<Mutex<Slot>>>,
    /// Those whose last reading from disk met damage.
    pub unreadable: DashSet<String>,
}

/// A dataset that is in memory.
struct Resident {
    slot: Arc<Mutex<Slot>>,
    last_used: Instant,
    bytes: u64,
}

impl Slots {
    pub fn unread(names: Vec<String>) -> Self {
        Self {
            by_name: names.into_iter().map(|name| (name, Arc::new(Mutex::new(Slot::Unread(Alarm::Unknown))))).collect(),
            unreadable: DashSet::new(),
        }
    }

    pub fn get(&self, name: &str) -> Option<Arc<Mutex<Slot>>> {
        self.by_name.get(name).map(|slot| Arc::clone(&slot))
    }

    pub fn insert(&self, name: &str, slot: Slot) {
        self.by_name.insert(name.to_owned(), Arc::new(Mutex::new(slot)));
    }

    /// In order of name. It is a copy, so that no lock of the map is held while a slot's is.
    pub fn all(&self) -> Vec<(String, Arc<Mutex<Slot>>)> {
        let mut all: Vec<_> =
            self.by_name.iter().map(|entry| (entry.key().clone(), Arc::clone(entry.value()))).collect();
        all.sort_by(|(a, _), (b, _)| a.cmp(b));
        all
    }

    pub fn progress(&self) -> Vec<Progress> {
        self.all().into_iter().filter_map(|(name, slot)| self.progress_of(name, &slot)).collect()
    }

    fn progress_of(&self, name: String, slot: &Mutex<Slot>) -> Option<Progress> {
        let damaged = |name| Progress { name, damaged: true, ..Progress::default() };
        let Slot::Open { dataset, .. } = &*slot.try_lock_for(BRIEF_LOCK)? else {
            return self.unreadable.contains(&name).then(|| damaged(name));
        };
        match dataset.storage().check_sound().and_then(|()| dataset.versions().latest()) {
            Ok(sketch) => Some(Progress {
                name,
                total_rows: dataset.storage().head().total_rows(),
                absorbed_rows: sketch.total_rows(),
                exemplars: sketch.balls.len(),
                refits: sketch.record.refits,
                replayed_rows: sketch.record.replayed_rows,
                bytes: dataset.storage().log.bytes(),
                damaged: false,
            }),
            Err(error) => (error.kind == ErrorKind::Damaged).then(|| damaged(name)),
        }
    }

    /// Those of all datasets. The most likely to be missed is first.
    pub fn earlier_versions(&self) -> Vec<(Arc<Versions>, Earlier)> {
        let of_slot = |(_, slot): (String, Arc<Mutex<Slot>>)| {
            let Slot::Open { dataset, .. } = &*slot.try_lock()? else { return None };
            let versions = Arc::clone(dataset.versions());
            Some(versions.earlier().into_iter().map(move |earlier| (Arc::clone(&versions), earlier)))
        };
        let mut all: Vec<_> = self.all().into_iter().filter_map(of_slot).flatten().collect();
        all.sort_by_key(|(_, earlier)| Reverse((earlier.is_irreplaceable, earlier.last_used)));
        all
    }

    /// Lets go of earlier versions until the rest fit in `budget`.
    pub fn thin_histories(&self, budget: u64) {
        let mut total = 0;
        for (rank, (versions, earlier)) in self.earlier_versions().into_iter().enumerate() {
            total += earlier.snapshot.bytes();
            // The first stays whatever its size, or a large zoom could never be used.
            if total > budget && rank > 0 {
                versions.forget(&earlier);
            }
        }
    }

    /// Lets go of expired versions, and then of the datasets unused for longest, until the rest fit in `budget`.
    pub fn put_away(&self, budget: u64, now: Instant) {
        let measure = |(_, slot): (String, Arc<Mutex<Slot>>)| {
            let Slot::Open { dataset, last_used } = &*slot.try_lock()? else { return None };
            let bytes = dataset.versions().resident_bytes();
            Some(Resident { slot: Arc::clone(&slot), last_used: *last_used, bytes })
        };
        let mut residents: Vec<Resident> = self.all().into_iter().filter_map(measure).collect();
        residents.sort_by_key(|resident| resident.last_used);
        let mut total: u64 = residents.iter().map(|resident| resident.bytes).sum();
        // One that is small and in steady use would only be read again, and free next to nothing meanwhile.
        residents
            .retain(|it| it.bytes > budget / SMALL_SHARE || now.saturating_duration_since(it.last_used) > STEADY_USE);
        for resident in residents {
            let Some(mut slot) = resident.slot.try_lock().filter(|_| total > budget) else { continue };
            // New handles come only from the slot, so one that is alone now stays alone.
            if let Slot::Open { dataset, .. } = &mut *slot
                && dataset.can_be_put_away()
            {
                *slot = Slot::Unread(dataset.alarm().map_or(Alarm::Unset, Alarm::At));
                total -= resident.bytes;
            }
        }
    }
}
