//! The linear relations that hold across a table, such as a total that follows its parts.
//!
//! A row can break one and stay close to other rows, because the columns that agree drown the gap. So its distance
//! along each thin direction of the correlation matrix is magnified.

use crate::linalg::{Matrix, add_multiple, dot, largest_eigenpairs, lower_cross_products};
use crate::{Metric, Points, Term};

/// A direction is thin if its eigenvalue is below this. It is magnified until it has this variance.
const THIN: f64 = 0.2;
/// Added to each eigenvalue, which bounds the magnification.
const RIDGE: f64 = 0.001;
/// A column takes part if so much of the weight has a value in it.
const LEAST_PRESENT: f64 = 0.9;
/// With fewer complete exemplars per column, directions are thin by chance.
const LEAST_EXEMPLARS_PER_COLUMN: usize = 4;
/// A score costs up to the square of this.
const MOST_COLUMNS: usize = 256;
/// A value counts as at most so many deviations from its mean.
const MOST_DEVIATIONS: f64 = 1e6;
/// A value beyond so many deviations is odd on its own, and takes more of the blame for a relation that it breaks.
const USUAL_DEVIATIONS: f64 = 2.0;

#[derive(Clone, Copy)]
struct Column {
    axis: usize,
    mean: f64,
    deviation: f64,
}

impl Column {
    fn standardised(self, point: &[f64]) -> f64 {
        ((point[self.axis] - self.mean) / self.deviation).clamp(-MOST_DEVIATIONS, MOST_DEVIATIONS)
    }
}

pub(super) struct Relations {
    columns: Vec<Column>,
    /// Each thin direction as a unit vector over the columns, and its magnification.
    directions: Vec<(Vec<f64>, f64)>,
}

impl Relations {
    /// `exemplars` are positions in `points`, where a missing measure is NaN. `None` if no relation can be told.
    pub fn new(metric: &Metric, points: &Points, exemplars: &[u32], weights: &[f64]) -> Option<Self> {
        let rows = exemplars.iter().map(|&exemplar| points.row(exemplar as usize)).zip(weights.iter().copied());
        let total: f64 = weights.iter().sum();
        let is_mostly_present = |&axis: &usize| {
            let present = rows.clone().filter(|(point, _)| !point[axis].is_nan());
            present.map(|(_, weight)| weight).sum::<f64>() >= LEAST_PRESENT * total
        };
        let measures = metric.terms().iter().enumerate().filter(|(_, term)| matches!(term, Term::Measure { .. }));
        let axes: Vec<usize> = measures.map(|(term, _)| metric.axes_of(term).start).filter(is_mostly_present).collect();

        let mut complete: Vec<(&[f64], f64)> =
            rows.clone().filter(|(point, _)| axes.iter().all(|&axis| !point[axis].is_nan())).collect();
        let weight: f64 = complete.iter().map(|(_, weight)| weight).sum();
        complete.iter_mut().for_each(|(_, share)| *share /= weight);
        let columns: Vec<Column> = axes.iter().filter_map(|&axis| varying_column(axis, &complete)).collect();
        if !(2..=MOST_COLUMNS.min(complete.len() / LEAST_EXEMPLARS_PER_COLUMN)).contains(&columns.len()) {
            return None;
        }
        let directions = thin_directions(&columns, &complete)?;
        (!directions.is_empty()).then_some(Self { columns, directions })
    }

    /// What the relations add to a row's squared score. It is 0 if the row lacks a value that they need.
    #[inline]
    pub fn squared(&self, point: &[f64], scratch: &mut Vec<f64>) -> f64 {
        self.residuals(point, scratch).map_or(0.0, |(_, residuals)| self.squared_length(residuals))
    }

    /// Visits each axis's part of [`Self::squared`].
    pub fn visit_parts(&self, point: &[f64], mut visit: impl FnMut(usize, f64)) {
        let mut scratch = Vec::new();
        let Some((standardised, residuals)) = self.residuals(point, &mut scratch) else { return };
        let blame = |at: usize| (residuals[at] * (standardised[at] / USUAL_DEVIATIONS).abs().max(1.0)).powi(2);
        let all_blame: f64 = (0..self.columns.len()).map(blame).sum();
        if all_blame > 0.0 {
            let squared = self.squared_length(residuals);
            self.columns
                .iter()
                .enumerate()
                .for_each(|(at, column)| visit(column.axis, blame(at) / all_blame * squared));
        }
    }

    /// The row's standardised values, and their magnified part along the thin directions.
    #[inline]
    fn residuals<'a>(&self, point: &[f64], scratch: &'a mut Vec<f64>) -> Option<(&'a [f64], &'a [f64])> {
        scratch.clear();
        scratch.extend(self.columns.iter().map(|column| column.standardised(point)));
        if scratch.iter().any(|value| value.is_nan()) {
            return None;
        }
        scratch.resize(2 * self.columns.len(), 0.0);
        let (standardised, residuals) = scratch.split_at_mut(self.columns.len());
        for (direction, gain) in &self.directions {
            add_multiple(residuals, gain * dot(direction, standardised), direction);
        }
        Some((standardised, residuals))
    }

    fn squared_length(&self, residuals: &[f64]) -> f64 {
        self.columns.iter().zip(residuals).map(|(column, residual)| (column.deviation * residual).powi(2)).sum()
    }
}

/// `None` if all rows agree on the axis. The rows' shares add up to 1.
fn varying_column(axis: usize, rows: &[(&[f64], f64)]) -> Option<Column> {
    let origin = rows.first()?.0[axis];
    let mean = origin + rows.iter().map(|(point, share)| share * (point[axis] - origin)).sum::<f64>();
    let variance: f64 = rows.iter().map(|(point, share)| share * (point[axis] - mean).powi(2)).sum();
    (variance > 0.0).then(|| Column { axis, mean, deviation: variance.sqrt() })
}

fn thin_directions(columns: &[Column], rows: &[(&[f64], f64)]) -> Option<Vec<(Vec<f64>, f64)>> {
    // The cross products of this are the correlations over their trace, which has the norm that the solver needs.
    let trace = columns.len() as f64;
    let mut factor = Matrix::zeros(rows.len(), columns.len());
    for (at, column) in columns.iter().enumerate() {
        for (entry, (point, share)) in factor.column_mut(at).iter_mut().zip(rows) {
            *entry = (point[column.axis] - column.mean) / column.deviation * (share / trace).sqrt();
        }
    }
    let eigen = largest_eigenpairs(lower_cross_products(factor.view()), columns.len())?;
    let thin = eigen.values.iter().enumerate().filter_map(|(rank, value)| {
        let squared_gain = THIN / ((value * trace).max(0.0) + RIDGE) - 1.0;
        (squared_gain > 0.0).then(|| (eigen.vectors.column(rank).to_vec(), squared_gain.sqrt()))
    });
    Some(thin.collect())
}
