//! The accumulated distance arrays: their memory budget, and reading distances from them.

use std::sync::Arc;

use arrow::array::{Float64Array, RecordBatch};
use parking_lot::{Mutex, RwLock, RwLockWriteGuard};
use rayon::prelude::*;
use sketchd_core::{DistanceArrays, Points};

use super::{Sketch, id_column, table};
use crate::fit::Encoder;
use crate::{ErrorKind, Result};

/// The answer has a row per pair, and this many exemplars make 8 million.
const MAX_DISTANCE_EXEMPLARS: usize = 4096;

struct Cached {
    /// The dataset and the fit.
    key: (u64, u64),
    arrays: Arc<RwLock<DistanceArrays>>,
    bytes: usize,
}

/// The arrays of the fits used most recently, within one budget for the whole engine.
pub(crate) struct ArraysCache {
    budget: usize,
    /// Least recently used first.
    entries: Mutex<Vec<Cached>>,
}

impl ArraysCache {
    pub fn new(budget: u64) -> Self {
        Self { budget: budget.try_into().unwrap_or(usize::MAX), entries: Mutex::default() }
    }

    pub fn forget(&self, dataset: u64) {
        self.entries.lock().retain(|entry| entry.key.0 != dataset);
    }

    /// The arrays under `key`, after making room for them to grow to `bytes`.
    fn reserve(
        &self,
        key: (u64, u64),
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

impl Sketch {
    /// Calls `read` with arrays that cover `points`. Those of a whole sketch's exemplars are kept, and only extended.
    pub(super) fn with_arrays<T>(
        &self,
        encoder: &Encoder,
        points: &Points,
        are_exemplars: bool,
        read: impl FnOnce(&DistanceArrays) -> T,
    ) -> T {
        let (cache, new) = (&self.shared.context.arrays, || DistanceArrays::new(encoder.metric.clone()));
        let (arrays, budget) = if are_exemplars && self.view.is_none() {
            let bytes = points.len() * (points.len() + 2) / 2 * points.dims() * size_of::<f64>();
            (cache.reserve((self.shared.log.id(), self.snapshot.record.id), bytes, new), cache.budget)
        } else {
            (Arc::new(RwLock::new(new())), 0)
        };
        let mut arrays = arrays.write();
        arrays.extend(points, budget);
        read(&RwLockWriteGuard::downgrade(arrays))
    }

    /// Squared distances between exemplars, summed over the named columns or all, in the order of SciPy's `pdist`.
    pub fn distances(&self, columns: &[String]) -> Result<RecordBatch> {
        let (ids, encoder) = (self.ids(), self.column_encoder());
        let columns = self.distance_columns(columns)?;
        let (count, advice) = (ids.len(), "Take the `version` of a smaller sketch, made with `rows=`.");
        if count > MAX_DISTANCE_EXEMPLARS {
            let message = format!(
                "The sketch has {count} exemplars, and distances are listed for {MAX_DISTANCE_EXEMPLARS} at most."
            );
            return Err(ErrorKind::TooMuchWork.because(format!("{message} {advice}")));
        }
        self.shared.context.options.afford((count * count * columns.len()) as f64, advice)?;
        let lower: Vec<Vec<f64>> = self.with_arrays(&encoder, &encoder.points(&self.shown_rows()?)?, true, |arrays| {
            (0..count).into_par_iter().map(|later| arrays.summed(&columns, later)).collect()
        });
        let pairs = || (0..count).flat_map(|a| (a + 1..count).map(move |b| (a, b)));
        let column =
            |pick: fn((usize, usize)) -> usize| id_column(pairs().map(|pair| ids[pick(pair)]).collect::<Vec<_>>());
        let squared = Float64Array::from(pairs().map(|(a, b)| lower[b][a]).collect::<Vec<_>>());
        table([
            ("a", column(|pair| pair.0)),
            ("b", column(|pair| pair.1)),
            ("squared_distance", Arc::new(squared) as _),
        ])
    }
}
