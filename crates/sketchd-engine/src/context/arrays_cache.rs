//! The accumulated distance arrays of the fits used most recently, within one budget for the whole engine.

use std::sync::Arc;

use parking_lot::{Mutex, RwLock};
use sketchd_core::DistanceArrays;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct ArraysKey {
    pub dataset: u64,
    pub fit: u64,
}

struct Cached {
    key: ArraysKey,
    arrays: Arc<RwLock<DistanceArrays>>,
    bytes: usize,
}

pub(crate) struct ArraysCache {
    pub budget: usize,
    /// Least recently used first.
    entries: Mutex<Vec<Cached>>,
}

impl ArraysCache {
    pub fn new(budget: u64) -> Self {
        Self { budget: budget.try_into().unwrap_or(usize::MAX), entries: Mutex::default() }
    }

    pub fn clear(&self) {
        self.entries.lock().clear();
    }

    pub fn forget(&self, dataset: u64) {
        self.entries.lock().retain(|entry| entry.key.dataset != dataset);
    }

    /// The arrays under `key`, after making room for them to grow to `bytes`.
    pub fn reserve(
        &self,
        key: ArraysKey,
        bytes: usize,
        new: impl FnOnce() -> DistanceArrays,
    ) -> Arc<RwLock<DistanceArrays>> {
        let mut entries = self.entries.lock();
        let known = entries.iter().position(|entry| entry.key == key).map(|at| entries.remove(at));
        let mut entry = known.unwrap_or_else(|| Cached { key, arrays: Arc::new(RwLock::new(new())), bytes: 0 });
        entry.bytes = entry.bytes.max(bytes).min(self.budget);
        while entry.bytes + entries.iter().map(|other| other.bytes).sum::<usize>() > self.budget {
            entries.remove(0);
        }
        let arrays = Arc::clone(&entry.arrays);
        entries.push(entry);
        arrays
    }
}
