//! Squared distances in f32, sixteen at a time, where every coordinate is a difference.
//!
//! A leaf is stored by axis: one [`Vector`] holds the same coordinate of all its sixteen points. A distance is
//! therefore summed down a lane, and no step has to add across lanes. An empty slot holds infinity, and so is never
//! near.

use fearless_simd::{Simd, f32x16, prelude::*};

use super::{Vector, WIDTH};

/// Exemplars whose distances are summed side by side, to hide the latency of each sum.
pub(super) const ABREAST: usize = 4;

/// From one row to each of a leaf's points: a lane for each point. Only the axes that both have are summed.
#[inline(always)]
pub(super) fn row_to_leaf<S: Simd>(simd: S, row: &[f32], leaf: &[Vector]) -> f32x16<S> {
    let mut sum = f32x16::splat(simd, 0.0);
    for (points, &value) in leaf.iter().zip(row) {
        let gap = points.load(simd) - value;
        sum = gap.mul_add(gap, sum);
    }
    sum
}

/// From a box to each of a leaf's points: a lane for each point.
#[inline(always)]
pub(super) fn box_to_leaf<S: Simd>(simd: S, low: &[f32], high: &[f32], leaf: &[Vector]) -> f32x16<S> {
    let mut sum = f32x16::splat(simd, 0.0);
    for ((points, &low), &high) in leaf.iter().zip(low).zip(high) {
        let points = points.load(simd);
        // The box's closest point is the leaf's, clamped to the box.
        let gap = points.max(low).min(high) - points;
        sum = gap.mul_add(gap, sum);
    }
    sum
}

/// A tile of a matrix product: for one group of [`ABREAST`] slots of a leaf, each slot's `start` plus its inner product
/// with each of sixteen rows. A lane for each row.
#[inline(always)]
pub(super) fn tile<S: Simd>(
    simd: S,
    rows: &[Vector],
    leaf: &[Vector],
    starts: &Vector,
    group: usize,
) -> [f32x16<S>; ABREAST] {
    let group = group % (WIDTH / ABREAST);
    let [a, b, c, d] = starts.0.as_chunks::<ABREAST>().0[group];
    let mut sums = [f32x16::splat(simd, a), f32x16::splat(simd, b), f32x16::splat(simd, c), f32x16::splat(simd, d)];
    for (rows, points) in rows.iter().zip(leaf) {
        let rows = rows.load(simd);
        for (sum, &value) in sums.iter_mut().zip(&points.0.as_chunks::<ABREAST>().0[group]) {
            *sum = rows.mul_add(value, *sum);
        }
    }
    sums
}
