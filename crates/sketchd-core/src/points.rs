//! Rows as coordinates.

use std::convert::Infallible;
use std::ops::{ControlFlow, Range};

/// A row-major matrix with one row per point and one column per axis of a [`Metric`](crate::Metric).
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Points {
    dims: usize,
    len: usize,
    values: Vec<f64>,
}

impl Points {
    pub fn empty(dims: usize) -> Self {
        Self { dims, len: 0, values: Vec::new() }
    }

    pub(crate) fn from_values(dims: usize, len: usize, values: Vec<f64>) -> Self {
        debug_assert_eq!(values.len(), dims * len);
        Self { dims, len, values }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn dims(&self) -> usize {
        self.dims
    }

    #[inline(always)]
    pub fn row(&self, index: usize) -> &[f64] {
        &self.values[index * self.dims..][..self.dims]
    }

    pub(crate) fn values(&self, rows: Range<usize>) -> &[f64] {
        &self.values[rows.start * self.dims..rows.end * self.dims]
    }

    pub fn rows(&self) -> impl Iterator<Item = &[f64]> {
        (0..self.len).map(|index| self.row(index))
    }

    /// Draws in coordinates so far out that their squares could overflow. Stored rows never are, nor are codes.
    pub(crate) fn within_reach(mut self) -> Self {
        const FARTHEST: f64 = 1e120;
        self.values.iter_mut().for_each(|value| *value = value.clamp(-FARTHEST, FARTHEST));
        self
    }

    pub fn push(&mut self, point: &[f64]) {
        self.values.extend_from_slice(point);
        self.len += 1;
    }

    /// Appends the first `count` points of `other`.
    pub fn extend(&mut self, other: &Points, count: usize) {
        self.values.extend_from_slice(&other.values[..count * self.dims]);
        self.len += count;
    }
}

/// Receives a block of points and their weights, where rows have any.
pub type Visit<'a> = dyn FnMut(&Points, Option<&[f64]>) -> ControlFlow<()> + 'a;

/// A table that can be read from its start any number of times, a block at a time.
pub trait Rows {
    type Error;

    fn count(&self) -> u64;

    fn scan(&self, visit: &mut Visit<'_>) -> Result<(), Self::Error>;
}

impl Rows for Points {
    type Error = Infallible;

    fn count(&self) -> u64 {
        self.len as u64
    }

    fn scan(&self, visit: &mut Visit<'_>) -> Result<(), Infallible> {
        let _ = visit(self, None);
        Ok(())
    }
}
