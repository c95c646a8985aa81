//! A 16-bit copy of the centred matrix. A pass over it reads a quarter of the bytes, and gives lower bounds.

use fearless_simd::{Level, dispatch, f32x16, prelude::*};
use rayon::prelude::*;

use crate::Coordinates;

const MOST_STEPS: f64 = i16::MAX as f64;

pub(super) struct Rough {
    /// Per axis, its values in whole steps, cut towards 0 and padded with 0.
    counts: Vec<[i16; 16]>,
    chunks: usize,
    steps: Vec<f64>,
    axes_per_task: usize,
}

#[inline(always)]
fn largest(values: &[f64]) -> f64 {
    // Magnitudes order as their bits do, and the compiler may take the maximum of integers in any order.
    f64::from_bits(values.iter().fold(0, |largest, value| largest.max(value.abs().to_bits()))).max(1e-290)
}

/// The values over their largest, and that.
fn narrowed(values: &[f64]) -> (Vec<[f32; 16]>, f64) {
    let (unit, mut chunks) = (largest(values), vec![[0.0; 16]; values.len().div_ceil(16)]);
    chunks.as_flattened_mut().iter_mut().zip(values).for_each(|(narrow, value)| *narrow = (value / unit) as f32);
    (chunks, unit)
}

impl Rough {
    /// `z` has at least one row.
    pub(super) fn new(z: &Coordinates) -> Self {
        let (level, chunks, axes_per_task) = (Level::new(), z.len.div_ceil(16), z.axes_per_task());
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
        let (level, mass) = (Level::new(), own.iter().map(|value| value.abs()).sum::<f64>());
        let ((own, own_unit), (squares, square_unit)) = (narrowed(own), narrowed(squares));
        // Each lane adds one term a chunk, and fewer than 32 more roundings come before and after.
        let rounding = (self.chunks + 32) as f64 * f64::from(f32::EPSILON);
        let bounds = |(counts, step): (&[[i16; 16]], &f64)| {
            let [first, second] = dispatch!(level, simd => {
                let (mut first, mut second) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, 0.0));
                for ((counts, own), squares) in counts.iter().zip(&own).zip(&squares) {
                    let count = f32x16::from_fn(simd, |lane| f32::from(counts[lane]));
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
