//! The f32 copy of a point, and how far its distances can be trusted. `margins` derives the bound.

use fearless_simd::{Simd, f32x16, prelude::*};

use super::margins::{
    EXTRA_ROUNDINGS, LARGEST_COORDINATE, LARGEST_WEIGHT, RIVAL_FACTOR, RIVAL_MARGINS, SPLIT, UNDERFLOW_MARGIN,
};
use crate::Metric;
use crate::metric::Axis;

/// Maps points to f32 in units of about one radius: differences first, then the codes that can only mismatch.
pub(super) struct F32Space {
    differences: Vec<usize>,
    mismatches: Vec<usize>,
    /// What a mismatch adds, for each of `mismatches`.
    pub(super) weights: Vec<f32>,
    /// A power of two, so that scaling rounds nothing.
    scale: f64,
    /// The bound's `k`, times the square of `scale`.
    limit_factor: f64,
    margin_per_squared_norm: f32,
}

impl F32Space {
    pub(super) fn new(metric: &Metric, radius: f64) -> Self {
        let scale = if radius > 0.0 { (-radius.log2().round().clamp(-400.0, 400.0)).exp2() } else { 1.0 };
        let mut differences = Vec::new();
        let mut mismatches = Vec::new();
        let mut weights = Vec::new();
        for (position, axis) in metric.axes().iter().enumerate() {
            match *axis {
                Axis::Difference => differences.push(position),
                Axis::Mismatch(weight) => {
                    mismatches.push(position);
                    weights.push((weight * scale * scale).min(LARGEST_WEIGHT) as f32);
                }
            }
        }
        let epsilon = f64::from(f32::EPSILON);
        let arithmetic = (1.0 + epsilon).powi(metric.dims() as i32 + EXTRA_ROUNDINGS);
        let limit_factor = scale * scale * (1.0 + SPLIT) * arithmetic;
        let margin_per_squared_norm = ((1.0 + 1.0 / SPLIT) * epsilon * epsilon * arithmetic * arithmetic) as f32;
        Self { differences, mismatches, weights, scale, limit_factor, margin_per_squared_norm }
    }

    pub(super) fn dims(&self) -> usize {
        self.differences.len() + self.mismatches.len()
    }

    /// How many of the leading coordinates are differences.
    pub(super) fn difference_dims(&self) -> usize {
        self.differences.len()
    }

    /// Writes the f32 copy of `point`, and returns the margin that its rounding calls for.
    #[inline(always)]
    pub(super) fn convert(&self, point: &[f64], out: &mut [f32]) -> f32 {
        let (differences, coded) = out.split_at_mut(self.difference_dims());
        let mut squared_norm = 0.0;
        for (out, &axis) in differences.iter_mut().zip(&self.differences) {
            *out = self.shrink(point[axis]);
            squared_norm += *out * *out;
        }
        // Whole numbers, so that unequal ones differ by 1 or more. Codes that share these bits merely look closer.
        for (out, &axis) in coded.iter_mut().zip(&self.mismatches) {
            *out = (point[axis].to_bits() & 0xF_FFFF) as f32;
        }
        self.margin(squared_norm)
    }

    /// Like `convert`, for many points at once, where every coordinate is a difference.
    #[inline(always)]
    pub(super) fn convert_all(&self, points: &[f64], dims: usize, out: &mut [f32], margins: &mut [f32]) {
        for (out, &value) in out.iter_mut().zip(points) {
            *out = self.shrink(value);
        }
        for (margin, point) in margins.iter_mut().zip(out.chunks_exact(dims)) {
            *margin = self.margin(point.iter().map(|value| value * value).sum());
        }
    }

    /// The same copies, without their margins.
    #[inline(always)]
    pub(super) fn copy_of(&self, points: &[f64]) -> Vec<f32> {
        let mut copy = vec![0.0; points.len()];
        for (out, &value) in copy.iter_mut().zip(points) {
            *out = self.shrink(value);
        }
        copy
    }

    #[inline(always)]
    fn shrink(&self, value: f64) -> f32 {
        ((value * self.scale) as f32).clamp(-LARGEST_COORDINATE, LARGEST_COORDINATE)
    }

    #[inline(always)]
    pub(super) fn margin(&self, squared_norm: f32) -> f32 {
        squared_norm * self.margin_per_squared_norm + UNDERFLOW_MARGIN
    }

    /// [`Self::margin`] for each row of a packet.
    #[inline(always)]
    pub(super) fn margins<S: Simd>(&self, squared_norms: f32x16<S>) -> f32x16<S> {
        squared_norms * self.margin_per_squared_norm + UNDERFLOW_MARGIN
    }

    /// What a matrix product can add to, or take from, a squared distance within `limits`. The rows lie `offsets` from
    /// the product's origin.
    #[inline(always)]
    pub(super) fn product_errors<S: Simd>(&self, offsets: f32x16<S>, limits: f32x16<S>) -> f32x16<S> {
        let lengths = offsets + offsets + limits.sqrt();
        lengths * lengths * ((self.dims() as i32 + EXTRA_ROUNDINGS) as f32 * f32::EPSILON) + UNDERFLOW_MARGIN
    }

    /// No exemplar that is truly as close as one at `best` in f32 is farther than this in f32.
    #[inline(always)]
    pub(super) fn rivals_within(best: f32, margin: f32) -> f32 {
        best * RIVAL_FACTOR + margin * RIVAL_MARGINS
    }

    /// [`Self::rivals_within`] for each row of a packet.
    #[inline(always)]
    pub(super) fn rivals_within_each<S: Simd>(best: f32x16<S>, margins: f32x16<S>) -> f32x16<S> {
        best.mul_add(RIVAL_FACTOR, margins * RIVAL_MARGINS)
    }

    /// No exemplar within `squared` of a point is farther than this from it in f32.
    #[inline(always)]
    pub(super) fn limit(&self, squared: f64, margin: f32) -> f32 {
        (squared * self.limit_factor) as f32 + margin
    }
}
