//! Points laid out axis by axis, for work that runs down columns.

use rayon::prelude::*;

use crate::Points;

/// Fewer values than this are not worth handing to another core.
const TASK_VALUES: usize = 1 << 17;

/// A column-major matrix with one row per point and one column per axis of a [`Metric`](crate::Metric).
#[derive(Clone, Debug)]
pub struct Coordinates {
    pub(crate) len: usize,
    pub(crate) dims: usize,
    pub(crate) values: Vec<f64>,
}

impl Coordinates {
    pub(crate) fn zeros(len: usize, dims: usize) -> Self {
        Self { len, dims, values: vec![0.0; len * dims] }
    }

    #[inline(always)]
    pub(crate) fn axis(&self, axis: usize) -> &[f64] {
        &self.values[axis * self.len..][..self.len]
    }

    /// How many axes make a task. It does not depend on the cores, so sums over tasks do not either.
    pub(crate) fn axes_per_task(&self) -> usize {
        TASK_VALUES.div_ceil(self.len.max(1))
    }

    /// The values of each task's axes, with the number of its first.
    pub(crate) fn tasks(&mut self) -> impl IndexedParallelIterator<Item = (usize, &mut [f64])> {
        let axes = self.axes_per_task();
        self.values.par_chunks_mut(axes * self.len.max(1)).enumerate().map(move |(task, values)| (task * axes, values))
    }
}

impl From<&Points> for Coordinates {
    fn from(points: &Points) -> Self {
        /// So many rows stay in the cache while each axis takes its values from them.
        const TILE_ROWS: usize = 64;
        let len = points.len();
        let dims = points.dims();
        let mut coordinates = Self::zeros(len, dims);
        coordinates.tasks().for_each(|(first, values)| {
            for start in (0..len).step_by(TILE_ROWS) {
                let tile = points.values(start..len.min(start + TILE_ROWS));
                for (axis, values) in (first..).zip(values.chunks_exact_mut(len)) {
                    values[start..].iter_mut().zip(tile.chunks_exact(dims)).for_each(|(value, row)| *value = row[axis]);
                }
            }
        });
        coordinates
    }
}
