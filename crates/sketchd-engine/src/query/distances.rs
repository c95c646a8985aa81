//! The squared distances between exemplars: the paper's accumulated arrays.

use std::sync::Arc;

use arrow::array::{Float64Array, RecordBatch};
use parking_lot::{RwLock, RwLockWriteGuard};
use rayon::prelude::*;
use sketchd_core::{DistanceArrays, Points};

use super::Sketch;
use super::output::{id_column, table};
use crate::context::ArraysKey;
use crate::error::{ErrorKind, Result};
use crate::fit::Encoder;

/// The answer has a row per pair, and this many exemplars make 8 million.
const MAX_DISTANCE_EXEMPLARS: usize = 4096;

/// Which rows some points are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum PointsOf {
    Exemplars,
    StoredRows,
}

impl Sketch {
    /// Calls `read` with arrays that cover `points`. Those of a whole sketch's exemplars are kept, and only extended.
    pub(super) fn with_arrays<T>(
        &self,
        encoder: &Encoder,
        points: &Points,
        points_of: PointsOf,
        read: impl FnOnce(&DistanceArrays) -> T,
    ) -> T {
        let cache = &self.versions.context.arrays;
        let new = || DistanceArrays::new(encoder.metric.clone());
        let (arrays, budget) = if points_of == PointsOf::Exemplars && self.view.is_none() {
            let key = ArraysKey { dataset: self.versions.storage.id(), fit: self.snapshot.record.id };
            let bytes = points.len() * (points.len() + 2) / 2 * points.dims() * size_of::<f64>();
            (cache.reserve(key, bytes, new), cache.budget)
        } else {
            (Arc::new(RwLock::new(new())), 0)
        };
        let mut arrays = arrays.write();
        arrays.extend(points, budget);
        read(&RwLockWriteGuard::downgrade(arrays))
    }

    /// The most that the kept arrays of the exemplars shown can grow by.
    pub(super) fn arrays_bytes(&self, dims: u64) -> u64 {
        let count = if self.view.is_none() { self.exemplars() as u64 } else { 0 };
        (count * (count + 2) / 2 * dims * 8).min(self.versions.context.arrays.budget as u64)
    }

    /// Squared distances between exemplars, summed over the named columns or all, in the order of SciPy's `pdist`.
    pub fn distances(&self, columns: &[String]) -> Result<RecordBatch> {
        const ADVICE: &str = "Take the `version` of a smaller sketch, made with `rows=`.";
        let columns = self.distance_columns(columns)?;
        let count = self.exemplars();
        if count > MAX_DISTANCE_EXEMPLARS {
            return Err(ErrorKind::TooMuchWork.because(format!(
                "The sketch has {count} exemplars, and distances are listed for {MAX_DISTANCE_EXEMPLARS} at most. {ADVICE}"
            )));
        }
        self.options().afford((count * count * columns.len()) as f64, ADVICE)?;
        let encoder = self.column_encoder();
        // Each pair has its distance twice, and two row numbers twice.
        let (footprint, pairs) = (self.footprint(), (count * count / 2) as u64);
        self.room
            .need_briefly(2 * footprint.points() + 48 * pairs + self.arrays_bytes(encoder.metric.dims() as u64))?;
        let points = encoder.points(&self.shown_rows()?)?;
        let lower: Vec<Vec<f64>> = self.with_arrays(&encoder, &points, PointsOf::Exemplars, |arrays| {
            (0..count).into_par_iter().map(|later| arrays.summed(&columns, later)).collect()
        });
        let ids = self.ids();
        let pairs = || (0..count).flat_map(|a| (a + 1..count).map(move |b| (a, b)));
        let squared = Float64Array::from(pairs().map(|(a, b)| lower[b][a]).collect::<Vec<_>>());
        table([
            ("a", id_column(pairs().map(|(a, _)| ids[a]))),
            ("b", id_column(pairs().map(|(_, b)| ids[b]))),
            ("squared_distance", Arc::new(squared) as _),
        ])
    }
}
