//! Squared distances in f32, sixteen at a time, where every coordinate is a difference.
//!
//! A leaf is stored by axis: one [`Vector`] holds the same coordinate of all its sixteen points. A distance is
//! therefore summed down a lane, and no step has to add across lanes. An empty slot holds infinity, and so is never
//! near.

use fearless_simd::{Simd, f32x16, prelude::*};

use super::Vector;

/// Exemplars whose distances are summed side by side, to hide the latency of each sum.
pub(super) const ABREAST: usize = 4;

/// From one row to each of a leaf's points: a lane for each point. Only the axes that both have are summed.
#[inline(always)]
pub(super) fn row_to_leaf<S: Simd>(simd: S, row: &[f32], leaf: &[Vector]) -> f32x16<S> {
    let mut sum = f32x16::splat(simd, 0.0);
    for (points, &value) in leaf.iter().zip(row) {
        let gap = f32x16::load_array_ref(simd, &points.0) - value;
        sum = gap.mul_add(gap, sum);
    }
    sum
}

/// From sixteen rows to each point in one group of [`ABREAST`] slots of a leaf: a lane for each row.
#[inline(always)]
pub(super) fn packet_to_group<S: Simd>(
    simd: S,
    rows: &[Vector],
    leaf: &[Vector],
    group: usize,
) -> [f32x16<S>; ABREAST] {
    let mut sums = [f32x16::splat(simd, 0.0); ABREAST];
    for (row, points) in rows.iter().zip(leaf) {
        let row = f32x16::load_array_ref(simd, &row.0);
        for (slot, sum) in sums.iter_mut().enumerate() {
            let gap = row - points.0[group * ABREAST + slot];
            *sum = gap.mul_add(gap, *sum);
        }
    }
    sums
}

/// From sixteen rows to the box in one slot of a node: a lane for each row.
#[inline(always)]
pub(super) fn packet_to_box<S: Simd>(simd: S, rows: &[Vector], boxes: &[[Vector; 2]], slot: usize) -> f32x16<S> {
    let mut sum = f32x16::splat(simd, 0.0);
    for (row, [low, high]) in rows.iter().zip(boxes) {
        let row = f32x16::load_array_ref(simd, &row.0);
        // The box's closest point is the row, clamped to the box.
        let gap = row.max(low.0[slot]).min(high.0[slot]) - row;
        sum = gap.mul_add(gap, sum);
    }
    sum
}
