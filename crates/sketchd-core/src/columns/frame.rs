//! The centre and scale under which fourth powers of coordinates neither overflow nor cancel.

use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use super::reductions::{range, sums};
use crate::metric::Axis;
use crate::{Coordinates, Metric};

#[derive(Clone, Copy)]
struct Seen {
    /// The first value. The sum is taken from here, so that a large offset costs no precision.
    origin: f64,
    sum: f64,
    low: f64,
    high: f64,
}

/// A first look at the rows.
pub(super) struct Survey {
    axes: Vec<Seen>,
    weight: f64,
    /// The weight of all pairs of different rows.
    pairs: f64,
}

impl Survey {
    pub(super) fn new(dims: usize) -> Self {
        let nothing = Seen { origin: 0.0, sum: 0.0, low: f64::INFINITY, high: f64::NEG_INFINITY };
        Self { axes: vec![nothing; dims], weight: 0.0, pairs: 0.0 }
    }

    pub(super) fn add(&mut self, points: &Coordinates, weights: Option<&[f64]>) {
        if points.len == 0 {
            return;
        }
        let weights = weights.map_or_else(|| vec![1.0; points.len], <[f64]>::to_vec);
        let level = Level::new();
        let is_first = self.weight == 0.0;
        self.axes.par_iter_mut().enumerate().with_min_len(points.axes_per_task()).for_each(|(axis, seen)| {
            let values = points.axis(axis);
            let origin = if is_first { values[0] } else { seen.origin };
            let ([sum], (low, high)) = dispatch!(level, simd => {
                let sum = sums(simd, [values, &weights], #[inline(always)] |[value, weight]| [weight * (value - origin)]);
                (sum, range(simd, values))
            });
            *seen = Seen { origin, sum: seen.sum + sum, low: seen.low.min(low), high: seen.high.max(high) };
        });
        for weight in weights {
            self.pairs += self.weight * weight;
            self.weight += weight;
        }
    }

    pub(super) fn finish(self, metric: &Metric) -> Frame {
        let extents = metric.axes().iter().zip(&self.axes).map(|(axis, Seen { low, high, .. })| match axis {
            Axis::Difference => high - low,
            Axis::Mismatch(weight) if low < high => weight.sqrt(),
            Axis::Mismatch(_) => 0.0,
        });
        let extent = extents.fold(0.0, f64::max);
        let scale = if extent > 0.0 { (-extent.log2().round().clamp(-500.0, 500.0)).exp2() } else { 1.0 };
        // A weight stands for repeated rows, and the pairs among those, at distance 0, count too.
        let pairs = self.pairs.max(self.weight * (self.weight - 1.0) / 2.0);
        Frame {
            centres: self.axes.iter().map(|seen| Centre(seen.origin, seen.sum / self.weight)).collect(),
            constant: self.axes.iter().map(|seen| seen.low >= seen.high).collect(),
            scale,
            weight: self.weight,
            rms_per_norm: if pairs > 0.0 { self.weight / pairs.sqrt() / scale / scale } else { 0.0 },
        }
    }
}

/// A mean, in two parts because their sum would be rounded.
#[derive(Clone, Copy)]
pub(super) struct Centre(f64, f64);

impl Centre {
    #[inline(always)]
    pub(super) fn to(self, value: f64) -> f64 {
        value - self.0 - self.1
    }
}

/// Products are taken of `(coordinate - centre) * scale`, with weights that sum to 1.
pub(super) struct Frame {
    pub(super) centres: Vec<Centre>,
    pub(super) constant: Vec<bool>,
    pub(super) scale: f64,
    weight: f64,
    pub(super) rms_per_norm: f64,
}

impl Frame {
    pub(super) fn of(metric: &Metric, points: &Coordinates, weights: Option<&[f64]>) -> Self {
        let mut survey = Survey::new(metric.dims());
        survey.add(points, weights);
        survey.finish(metric)
    }

    pub(super) fn shares(&self, weights: Option<&[f64]>, rows: usize) -> Vec<f64> {
        (0..rows).map(|row| weights.map_or(1.0, |weights| weights[row]) / self.weight).collect()
    }
}
