//! A 16-bit copy of the centred matrix. A pass over it reads a quarter of the bytes, and gives lower bounds.

use fearless_simd::{Level, dispatch, f32x16, prelude::*};
use rayon::prelude::*;

use crate::Coordinates;

const MOST_STEPS: f64 = i16::MAX as f64;
/// Stands in for the largest value of an axis of zeros, so that one over its step is finite.
const LEAST_UNIT: f64 = 1e-290;
/// More than the f32 roundings that come before and after a sum down an axis.
const EXTRA_ROUNDINGS: usize = 32;

pub(super) struct Quantized {
    /// Per axis, its values in whole steps, cut towards 0 and padded with 0.
    counts: Vec<[i16; 16]>,
    chunks: usize,
    steps: Vec<f64>,
    axes_per_task: usize,
}

#[inline(always)]
fn largest(values: &[f64]) -> f64 {
    // Magnitudes order as their bits do, and the compiler may take the maximum of integers in any order.
    f64::from_bits(values.iter().fold(0, |largest, value| largest.max(value.abs().to_bits()))).max(LEAST_UNIT)
}

/// The values over their largest, and that.
fn narrowed(values: &[f64]) -> (Vec<[f32; 16]>, f64) {
    let unit = largest(values);
    let mut chunks = vec![[0.0; 16]; values.len().div_ceil(16)];
    chunks.as_flattened_mut().iter_mut().zip(values).for_each(|(narrow, value)| *narrow = (value / unit) as f32);
    (chunks, unit)
}

impl Quantized {
    /// `z` has at least one row.
    pub(super) fn new(z: &Coordinates) -> Self {
        let level = Level::new();
        let chunks = z.len.div_ceil(16);
        let axes_per_task = z.axes_per_task();
        let mut counts = vec![[0; 16]; chunks * z.dims];
        let cut = |(axis, counts): (usize, &mut [[i16; 16]])| {
            dispatch!(level, simd => {
                let step = largest(z.axis(axis)) / MOST_STEPS;
                for (counts, values) in counts.iter_mut().zip(z.axis(axis).chunks(16)) {
                    let mut scaled = [0.0; 16];
                    scaled.iter_mut().zip(values).for_each(|(scaled, value)| *scaled = (value * (1.0 / step)) as f32);
                    let whole: fearless_simd::i32x16<_> = f32x16::load_array(simd, scaled).to_int();
                    counts.iter_mut().zip(whole.to_array()).for_each(|(count, whole)| *count = whole as i16);
                }
                step
            })
        };
        let steps = counts.par_chunks_mut(chunks).enumerate().with_min_len(axes_per_task).map(cut).collect();
        Self { counts, chunks, steps, axes_per_task }
    }

    /// Per axis `z`, lower bounds on `|z . own|` and on `z^2 . squares`. None of `squares` is negative.
    pub(super) fn least_mixed_moments(&self, own: &[f64], squares: &[f64]) -> Vec<[f64; 2]> {
        let level = Level::new();
        let mass = own.iter().map(|value| value.abs()).sum::<f64>();
        let (own, own_unit) = narrowed(own);
        let (squares, square_unit) = narrowed(squares);
        // Each lane adds one term a chunk.
        let rounding = (self.chunks + EXTRA_ROUNDINGS) as f64 * f64::from(f32::EPSILON);
        let bounds = |(counts, step): (&[[i16; 16]], &f64)| {
            let [first, second] = dispatch!(level, simd => {
                let mut first = f32x16::splat(simd, 0.0);
                let mut second = f32x16::splat(simd, 0.0);
                for ((counts, own), squares) in counts.iter().zip(&own).zip(&squares) {
                    let count = f32x16::from_fn(simd, |at| f32::from(counts[at]));
                    first = count.mul_add(f32x16::load_array_ref(simd, own), first);
                    second = (count * count).mul_add(f32x16::load_array_ref(simd, squares), second);
                }
                [f64::from(first.reduce_sum()), f64::from(second.reduce_sum())]
            });
            // Cutting takes less than a step from each value.
            let doubt = mass * (1.0 + rounding * MOST_STEPS);
            [
                (first.abs() * own_unit - doubt).max(0.0) * step,
                second * square_unit * step * step * (1.0 - rounding).max(0.0),
            ]
        };
        self.counts.par_chunks(self.chunks).zip(&self.steps).with_min_len(self.axes_per_task).map(bounds).collect()
    }
}
