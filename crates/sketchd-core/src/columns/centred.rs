//! The matrix that the closed form works on, and its passes.

use std::sync::OnceLock;

use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use super::add_to;
use super::frame::Frame;
use super::quantized::Quantized;
use super::reductions::sums;
use crate::linalg::{Matrix, MatrixView, lower_cross_products, triangular_product};
use crate::metric::Axis;
use crate::{Coordinates, Metric};

/// Axes per task in the product with a wide matrix.
const STRIP: usize = 384;

/// Centred coordinates times the root of their row's weight: the matrix Z.
pub(super) struct Centred {
    z: Coordinates,
    /// One over each row's weight.
    per_share: Vec<f64>,
    /// Each row's squared norm.
    norms: Vec<f64>,
    quantized: OnceLock<Quantized>,
}

impl Centred {
    pub(super) fn new(metric: &Metric, frame: &Frame, mut z: Coordinates, shares: &[f64]) -> Self {
        let level = Level::new();
        let roots = shares.iter().map(|share| share.sqrt()).collect::<Vec<_>>();
        let centre = |(first, values): (usize, &mut [f64])| {
            let mut norms = vec![0.0; roots.len()];
            dispatch!(level, _simd => {
                for (axis, values) in (first..).zip(values.chunks_exact_mut(roots.len())) {
                    let scale = if metric.axes()[axis] == Axis::Difference { frame.scale } else { 0.0 };
                    let centre = frame.centres[axis];
                    for ((value, root), norm) in values.iter_mut().zip(&roots).zip(&mut norms) {
                        *value = centre.to(*value) * scale * root;
                        *norm += *value * *value;
                    }
                }
            });
            norms
        };
        let mut norms = vec![0.0; shares.len()];
        z.tasks().map(centre).collect::<Vec<_>>().iter().for_each(|part| add_to(&mut norms, part));
        Self {
            z,
            per_share: shares.iter().map(|share| 1.0 / share.max(f64::MIN_POSITIVE)).collect(),
            norms,
            quantized: OnceLock::new(),
        }
    }

    pub(super) fn matrix(&self) -> MatrixView<'_> {
        MatrixView::of_columns(&self.z.values, self.z.len, self.z.dims)
    }

    /// Turns Z into the matrix whose cross products are the fourth moments.
    pub(super) fn square(&mut self) {
        let per_root: Vec<f64> = self.per_share.iter().map(|per_share| per_share.sqrt()).collect();
        self.z.tasks().for_each(|(_, values)| {
            for values in values.chunks_exact_mut(per_root.len()) {
                values.iter_mut().zip(&per_root).for_each(|(value, per_root)| *value = value.powi(2) * per_root);
            }
        });
    }

    fn each_axis<T: Send>(&self, statistic: impl Fn(&[f64]) -> T + Sync) -> Vec<T> {
        let axes = (0..self.z.dims).into_par_iter().with_min_len(self.z.axes_per_task());
        axes.map(|axis| statistic(self.z.axis(axis))).collect()
    }

    /// Per axis: its second moment, its fourth, and the sum of its mixed fourth moments with all axes.
    pub(super) fn moments(&self) -> Vec<[f64; 3]> {
        let level = Level::new();
        self.each_axis(|z| {
            dispatch!(level, simd => sums(simd, [z, &self.per_share, &self.norms], #[inline(always)] |[z, per_share, norm]| {
                let square = z * z;
                [square, square * per_share * square, square * per_share * norm]
            }))
        })
    }

    fn squares(&self, axis: usize) -> Vec<f64> {
        self.z.axis(axis).iter().zip(&self.per_share).map(|(z, per_share)| z * z * per_share).collect()
    }

    /// Lower bounds on the sizes of [`Self::mixed_moments_with_each`].
    pub(super) fn least_mixed_moments_with_each(&self, axis: usize) -> Vec<[f64; 2]> {
        self.quantized
            .get_or_init(|| Quantized::new(&self.z))
            .least_mixed_moments(self.z.axis(axis), &self.squares(axis))
    }

    /// Gives an axis's covariance and mixed fourth moment with `axis`.
    fn pairing(&self, axis: usize) -> impl Fn(&[f64]) -> [f64; 2] + Sync {
        let level = Level::new();
        let own = self.z.axis(axis);
        let squares = self.squares(axis);
        move |z| {
            dispatch!(level, simd => sums(simd, [z, own, &squares], #[inline(always)] |[z, own, square]| {
                [z * own, z * z * square]
            }))
        }
    }

    pub(super) fn mixed_moments(&self, a: usize, b: usize) -> [f64; 2] {
        self.pairing(a)(self.z.axis(b))
    }

    pub(super) fn mixed_moments_with_each(&self, axis: usize) -> Vec<[f64; 2]> {
        self.each_axis(self.pairing(axis))
    }

    /// Per axis, the sum of its squared covariances with all axes, through `Z'Z` or `ZZ'`, whichever is smaller.
    pub(super) fn squared_covariances(&self) -> Vec<f64> {
        let matrix = self.matrix();
        let rows = self.z.len;
        let dims = self.z.dims;
        if dims <= rows {
            let lower = cross_products(matrix);
            return (0..dims).map(|a| (0..dims).map(|b| lower[(a.max(b), a.min(b))].powi(2)).sum()).collect();
        }
        // For an axis z that is z' (ZZ') z. With its diagonal halved, the lower triangle gives half of it.
        let level = Level::new();
        let mut kernel = cross_products(matrix.transposed());
        (0..rows).for_each(|row| kernel[(row, row)] /= 2.0);
        let strip = |first: usize| -> Vec<f64> {
            let width = STRIP.min(dims - first);
            let product = triangular_product(kernel.view(), matrix.block(0..rows, first..first + width));
            let form = |at: usize| {
                let pair = [product.column(at), self.z.axis(first + at)];
                dispatch!(level, simd => sums(simd, pair, #[inline(always)] |[a, b]| [a * b]))[0] * 2.0
            };
            (0..width).map(form).collect()
        };
        (0..dims).into_par_iter().step_by(STRIP).flat_map_iter(strip).collect()
    }
}

/// The lower triangle of `matrix' matrix`.
pub(super) fn cross_products(matrix: MatrixView<'_>) -> Matrix {
    let middle = matrix.rows() / 2;
    let top = matrix.block(0..middle, 0..matrix.columns());
    let bottom = matrix.block(middle..matrix.rows(), 0..matrix.columns());
    // Unlike `join`, this keeps the calling thread at work, which matters when the whole takes under a millisecond.
    let mut other = Matrix::default();
    let mut sum = rayon::in_place_scope(|scope| {
        scope.spawn(|_| other = lower_cross_products(bottom));
        lower_cross_products(top)
    });
    sum += other;
    sum
}
