//! The paper's method: one condensed array of squared distances per column.

use rayon::prelude::*;

use super::frame::Frame;
use super::{Products, add_to};
use crate::metric::Axis;
use crate::{Metric, Points};

/// Points per task. Fixed, so that sums do not depend on the number of cores.
const BAND: usize = 32;

fn pairs(points: usize) -> usize {
    points * points.saturating_sub(1) / 2
}

/// The squared distances between points, column by column.
///
/// Pairs are in lower-triangle order, (1, 0), (2, 0), (2, 1), ..., so a new point only appends, and the arrays of
/// fewer points are a prefix. Columns that there is no room for are computed when they are needed.
pub struct DistanceArrays {
    metric: Metric,
    len: usize,
    /// One vector per axis.
    coordinates: Vec<Vec<f64>>,
    /// The arrays of the first columns.
    kept: Vec<Vec<f64>>,
}

impl DistanceArrays {
    pub fn new(metric: Metric) -> Self {
        let coordinates = vec![Vec::new(); metric.dims()];
        let kept = vec![Vec::new(); metric.terms().len()];
        Self { metric, len: 0, coordinates, kept }
    }

    /// The size of the arrays that are kept.
    pub fn bytes(&self) -> usize {
        self.kept.len() * pairs(self.len) * size_of::<f64>()
    }

    /// Appends the pairs that `points` has and earlier calls had not, and keeps as many columns as fit in `max_bytes`.
    /// One of `points` and the points so far must begin with the other.
    pub fn extend(&mut self, points: &Points, max_bytes: usize) {
        for point in points.rows().skip(self.len) {
            self.coordinates.iter_mut().zip(point).for_each(|(axis, &value)| axis.push(value));
        }
        self.len = self.len.max(points.len());
        let room = max_bytes / (pairs(self.len) * size_of::<f64>()).max(1);
        let mut kept = std::mem::take(&mut self.kept);
        kept.resize(room.min(self.metric.terms().len()), Vec::new());
        kept.par_iter_mut().enumerate().for_each(|(column, array)| {
            let done = array.len();
            array.reserve_exact(pairs(self.len) - done);
            array.resize(pairs(self.len), 0.0);
            for point in (1..self.len).filter(|&point| pairs(point) >= done) {
                self.compute(column, point, &mut array[pairs(point)..][..point]);
            }
        });
        self.kept = kept;
    }

    /// Adds to `out` the distances from `point` to the points before it.
    fn compute(&self, column: usize, point: usize, out: &mut [f64]) {
        for axis in self.metric.axes_of(column) {
            let values = &self.coordinates[axis];
            let own = self.coordinates[axis][point];
            match self.metric.axes()[axis] {
                Axis::Difference => out.iter_mut().zip(values).for_each(|(out, other)| *out += (own - other).powi(2)),
                kind => out.iter_mut().zip(values).for_each(|(out, &other)| *out += kind.squared(own, other)),
            }
        }
    }

    fn segment<'a>(&'a self, column: usize, point: usize, scratch: &'a mut Vec<f64>) -> &'a [f64] {
        if let Some(array) = self.kept.get(column) {
            return &array[pairs(point)..][..point];
        }
        scratch.clear();
        scratch.resize(point, 0.0);
        self.compute(column, point, scratch);
        scratch
    }

    /// The distances from `point` to the points before it, summed over `columns`.
    pub fn summed(&self, columns: &[usize], point: usize) -> Vec<f64> {
        let mut sums = vec![0.0; point];
        let mut scratch = Vec::new();
        columns.iter().for_each(|&column| add_to(&mut sums, self.segment(column, point, &mut scratch)));
        sums
    }

    /// Products over the pairs of `points`, which `extend` has been given.
    pub fn products(&self, points: &Points, weights: Option<&[f64]>) -> Products<'_> {
        let frame = Frame::of(&self.metric, &points.into(), weights);
        let shares = frame.shares(weights, points.len());
        let scale = frame.scale * frame.scale;
        let all: Vec<usize> = (0..self.metric.terms().len()).collect();
        Products {
            diagonal: self.against(None, &shares, scale),
            total: self.against(Some(&all), &shares, scale),
            row: Box::new(move |column| self.against(Some(&[column]), &shares, scale)),
            bounds: None,
            rms_per_norm: frame.rms_per_norm,
        }
    }

    /// Each column's product with the sum of `columns`, or else with itself.
    fn against(&self, columns: Option<&[usize]>, shares: &[f64], scale: f64) -> Vec<f64> {
        let count = self.metric.terms().len();
        let band = |start: usize| {
            let mut sums = vec![0.0; count];
            let mut scratch = Vec::new();
            for point in start..shares.len().min(start + BAND) {
                let weigh = |distances: &[f64]| -> Vec<f64> {
                    distances.iter().zip(shares).map(|(distance, share)| distance * scale * share).collect()
                };
                let common = columns.map(|columns| weigh(&self.summed(columns, point)));
                for (column, sum) in sums.iter_mut().enumerate() {
                    let own = self.segment(column, point, &mut scratch);
                    let product = common.as_ref().map_or_else(|| dot(&weigh(own), own), |common| dot(common, own));
                    *sum += product * scale * shares[point];
                }
            }
            sums
        };
        let bands: Vec<Vec<f64>> = (0..shares.len()).into_par_iter().step_by(BAND).map(band).collect();
        let mut sums = vec![0.0; count];
        bands.iter().for_each(|band| add_to(&mut sums, band));
        sums
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a, a_rest) = a.as_chunks::<8>();
    let (b, b_rest) = b.as_chunks::<8>();
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        (0..8).for_each(|at| sums[at] += a[at] * b[at]);
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}
