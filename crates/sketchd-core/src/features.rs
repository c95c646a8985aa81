//! Points as plain Euclidean coordinates, centred on their weighted means.

use std::collections::HashMap;

use crate::linalg::Matrix;
use crate::metric::Axis;
use crate::{Metric, Points};

/// What a coordinate of the embedding stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Value,
    /// Whether the value is missing.
    Flag,
    /// Whether a category has the value of this point.
    Like(usize),
}

/// Coordinates with the metric's distances. A category becomes one for each of its values, the heaviest first.
pub struct Features<'a> {
    metric: &'a Metric,
    points: &'a Points,
    /// The weights, summing to 1.
    pub(crate) shares: Vec<f64>,
    /// For each coordinate, its term and what it says of it.
    pub parts: Vec<(usize, Part)>,
}

impl<'a> Features<'a> {
    pub fn new(metric: &'a Metric, points: &'a Points, weights: &[f64]) -> Self {
        let total: f64 = weights.iter().sum();
        let mut parts = Vec::new();
        for term in 0..metric.terms().len() {
            let axes = metric.axes_of(term);
            if metric.axes()[axes.start] == Axis::Difference {
                parts.extend([(term, Part::Value), (term, Part::Flag)].into_iter().take(axes.len()));
                continue;
            }
            let mut values: HashMap<u64, (usize, f64)> = HashMap::new();
            for (row, point) in points.rows().enumerate() {
                values.entry(point[axes.start].to_bits()).or_insert((row, 0.0)).1 += weights[row];
            }
            let mut values: Vec<(usize, f64)> = values.into_values().collect();
            values.sort_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
            parts.extend(values.into_iter().map(|(row, _)| (term, Part::Like(row))));
        }
        Self { metric, points, shares: weights.iter().map(|weight| weight / total).collect(), parts }
    }

    /// Keeps one coordinate of each term.
    pub(crate) fn one_per_term(mut self) -> Self {
        self.parts.dedup_by_key(|(term, _)| *term);
        self
    }

    /// A row for each point and a column for each part.
    pub(crate) fn centred(&self) -> Matrix {
        let mut matrix = Matrix::zeros(self.points.len(), self.parts.len());
        for (at, &(term, part)) in self.parts.iter().enumerate() {
            let axis = self.metric.axes_of(term).start + usize::from(part == Part::Flag);
            let value = |point: &[f64]| match (part, self.metric.axes()[axis]) {
                (Part::Like(row), Axis::Mismatch(weight)) => {
                    f64::from(point[axis] == self.points.row(row)[axis]) * (weight / 2.0).sqrt()
                }
                // From the first point, so that a constant column centres to exactly 0.
                _ => point[axis] - self.points.row(0)[axis],
            };
            let mean: f64 = self.points.rows().zip(&self.shares).map(|(point, share)| value(point) * share).sum();
            let constant = self.points.rows().all(|point| value(point) == value(self.points.row(0)));
            for (out, point) in matrix.column_mut(at).iter_mut().zip(self.points.rows()) {
                *out = if constant { 0.0 } else { value(point) - mean };
            }
        }
        matrix
    }

    /// `centred`, with each row times the root of its share, so that cross products are covariances.
    pub(crate) fn weighted(&self, centred: &Matrix) -> Matrix {
        let roots: Vec<f64> = self.shares.iter().map(|share| share.sqrt()).collect();
        let mut weighted = centred.clone();
        for part in 0..weighted.columns() {
            weighted.column_mut(part).iter_mut().zip(&roots).for_each(|(value, root)| *value *= root);
        }
        weighted
    }
}
