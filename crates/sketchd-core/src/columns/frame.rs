//! The centre and scale under which fourth powers of coordinates neither overflow nor cancel.

use crate::metric::Axis;
use crate::{Metric, Points};

/// A first look at the rows.
pub(super) struct Survey {
    /// The first point. Sums are taken from here, so that a large offset costs no precision.
    origins: Vec<f64>,
    sums: Vec<f64>,
    lows: Vec<f64>,
    highs: Vec<f64>,
    weight: f64,
    /// The weight of all pairs of different rows.
    pairs: f64,
}

impl Survey {
    pub(super) fn new(dims: usize) -> Self {
        let (lows, highs) = (vec![f64::INFINITY; dims], vec![f64::NEG_INFINITY; dims]);
        Self { origins: vec![0.0; dims], sums: vec![0.0; dims], lows, highs, weight: 0.0, pairs: 0.0 }
    }

    pub(super) fn add(&mut self, points: &Points, weights: Option<&[f64]>) {
        for (row, point) in points.rows().enumerate() {
            let weight = weights.map_or(1.0, |weights| weights[row]);
            if self.weight == 0.0 {
                self.origins.copy_from_slice(point);
            }
            self.pairs += self.weight * weight;
            self.weight += weight;
            for ((sum, origin), value) in self.sums.iter_mut().zip(&self.origins).zip(point) {
                *sum += weight * (value - origin);
            }
            for ((low, high), &value) in self.lows.iter_mut().zip(&mut self.highs).zip(point) {
                *low = if value < *low { value } else { *low };
                *high = if value > *high { value } else { *high };
            }
        }
    }

    pub(super) fn finish(self, metric: &Metric) -> Frame {
        let extents =
            metric.axes().iter().zip(self.lows.iter().zip(&self.highs)).map(|(axis, (low, high))| match axis {
                Axis::Difference => high - low,
                Axis::Mismatch(weight) if low < high => weight.sqrt(),
                Axis::Mismatch(_) => 0.0,
            });
        let extent = extents.fold(0.0, f64::max);
        let scale = if extent > 0.0 { (-extent.log2().round().clamp(-500.0, 500.0)).exp2() } else { 1.0 };
        // A weight stands for repeated rows, and the pairs among those, at distance 0, count too.
        let pairs = self.pairs.max(self.weight * (self.weight - 1.0) / 2.0);
        Frame {
            centres: self
                .origins
                .iter()
                .zip(&self.sums)
                .map(|(&origin, sum)| Centre(origin, sum / self.weight))
                .collect(),
            constant: self.lows.iter().zip(&self.highs).map(|(low, high)| low >= high).collect(),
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
    pub(super) fn of(metric: &Metric, points: &Points, weights: Option<&[f64]>) -> Self {
        let mut survey = Survey::new(metric.dims());
        survey.add(points, weights);
        survey.finish(metric)
    }

    pub(super) fn shares(&self, weights: Option<&[f64]>, rows: usize) -> Vec<f64> {
        (0..rows).map(|row| weights.map_or(1.0, |weights| weights[row]) / self.weight).collect()
    }
}
