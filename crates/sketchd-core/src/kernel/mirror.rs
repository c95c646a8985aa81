//! The f32 copy of a point, and how far its distances can be trusted.

use crate::Metric;
use crate::metric::Axis;

/// Clamping never lengthens a distance, and below this no sum of squares overflows.
const LARGEST: f32 = 1e15;
/// Stands in for the infinite distance between groups.
const FAR: f64 = 1e30;
/// In `(a + b)^2 <= (1 + e) a^2 + (1 + 1/e) b^2`, which spares the bound a square root.
const SPLIT: f64 = 1.0 / 1024.0;

/// Maps points to f32 in units of about one radius: differences first, then the codes that can only mismatch.
pub(super) struct Mirror {
    differences: Vec<usize>,
    mismatches: Vec<usize>,
    /// What a mismatch adds, for each of `mismatches`.
    pub(super) weights: Vec<f32>,
    scale: f64,
    relative: f64,
    per_norm: f32,
}

impl Mirror {
    pub(super) fn new(metric: &Metric, radius: f64) -> Self {
        let scale = if radius > 0.0 { (-radius.log2().round().clamp(-400.0, 400.0)).exp2() } else { 1.0 };
        let (mut differences, mut mismatches, mut weights) = (Vec::new(), Vec::new(), Vec::new());
        for (position, axis) in metric.axes().iter().enumerate() {
            match *axis {
                Axis::Difference => differences.push(position),
                Axis::Mismatch(weight) => {
                    mismatches.push(position);
                    weights.push((weight * scale * scale).min(FAR) as f32);
                }
            }
        }
        // Rounding x and an exemplar within d of it moves their distance by at most u (2 |x| + d), where u is half an
        // epsilon. The f32 arithmetic then adds a relative error of at most u per operation.
        let epsilon = f64::from(f32::EPSILON);
        let arithmetic = (1.0 + epsilon).powi(metric.dims() as i32 + 8);
        let relative = scale * scale * (1.0 + SPLIT) * arithmetic;
        let per_norm = ((1.0 + 1.0 / SPLIT) * epsilon * epsilon * arithmetic * arithmetic) as f32;
        Self { differences, mismatches, weights, scale, relative, per_norm }
    }

    pub(super) fn dims(&self) -> usize {
        self.differences.len() + self.mismatches.len()
    }

    /// How many of the leading coordinates are differences.
    pub(super) fn plain(&self) -> usize {
        self.differences.len()
    }

    /// Writes the mirror image of `point`, and returns the margin that its rounding calls for.
    #[inline(always)]
    pub(super) fn reflect(&self, point: &[f64], out: &mut [f32]) -> f32 {
        let (plain, coded) = out.split_at_mut(self.plain());
        let mut norm = 0.0;
        for (out, &axis) in plain.iter_mut().zip(&self.differences) {
            *out = self.shrink(point[axis]);
            norm += *out * *out;
        }
        // Whole numbers, so that unequal ones differ by 1 or more. Codes that share these bits merely look closer.
        for (out, &axis) in coded.iter_mut().zip(&self.mismatches) {
            *out = (point[axis].to_bits() & 0xF_FFFF) as f32;
        }
        self.margin(norm)
    }

    /// Like `reflect`, for many points at once, where every coordinate is a difference.
    #[inline(always)]
    pub(super) fn reflect_plain(&self, points: &[f64], dims: usize, out: &mut [f32], margins: &mut [f32]) {
        for (out, &value) in out.iter_mut().zip(points) {
            *out = self.shrink(value);
        }
        for (margin, point) in margins.iter_mut().zip(out.chunks_exact(dims)) {
            *margin = self.margin(point.iter().map(|value| value * value).sum());
        }
    }

    #[inline(always)]
    fn shrink(&self, value: f64) -> f32 {
        ((value * self.scale) as f32).clamp(-LARGEST, LARGEST)
    }

    #[inline(always)]
    fn margin(&self, squared_norm: f32) -> f32 {
        squared_norm * self.per_norm + 1e-30
    }

    /// No exemplar that is truly as close as one at `mirrored` is farther than this in the mirror.
    #[inline(always)]
    pub(super) fn rivals_within(mirrored: f32, margin: f32) -> f32 {
        // The error of `limit` applies twice: from the mirror to the truth, and back.
        mirrored * 1.01 + margin * 4.0
    }

    /// No exemplar within `squared` of a point is farther than this from it in the mirror.
    #[inline(always)]
    pub(super) fn limit(&self, squared: f64, margin: f32) -> f32 {
        (squared * self.relative) as f32 + margin
    }
}
