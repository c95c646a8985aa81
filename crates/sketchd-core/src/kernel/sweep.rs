//! Finding each row's oldest exemplar in reach.
//!
//! Old exemplars lie where rows are dense, so most rows stop at one of the first few. Where a row stops cannot be
//! predicted, so all rows meet one leaf, without a branch, before those that are left meet the next.

use std::ops::Range;

use fearless_simd::{Simd, f32x16, prelude::*};

use super::{Hit, Index, Rule, Search, WIDTH};
use crate::Points;

/// A search of the tree costs about as much as meeting this many leaves.
const LEAVES_PER_SEARCH: usize = 32;

/// Gives each of `rows` the hit that [`Search::all`] would under [`Rule::First`].
#[inline(always)]
pub(crate) fn sweep<S: Simd>(simd: S, index: &Index, points: &Points, rows: Range<usize>, hits: &mut [Hit]) {
    let (points, dims) = (points.values(rows), index.mirror.dims());
    let (mut mirrored, mut limits) = (vec![0.0; points.len()], vec![0.0; hits.len()]);
    index.mirror.reflect_plain(points, dims, &mut mirrored, &mut limits);
    limits.iter_mut().for_each(|margin| *margin = index.mirror.limit(index.squared_radius, *margin));

    let (mut open, mut candidates) = ((0..hits.len() as u32).collect::<Vec<_>>(), vec![u32::MAX; hits.len()]);
    let mut swept = 0;
    for leaf in index.by_age.chunks_exact(dims) {
        let mut left = 0;
        for at in 0..open.len() {
            let (row, mut sum) = (open[at] as usize, f32x16::splat(simd, 0.0));
            for (exemplars, &value) in leaf.iter().zip(&mirrored[row * dims..][..dims]) {
                let gap = f32x16::load_array_ref(simd, &exemplars.0) - value;
                sum = gap.mul_add(gap, sum);
            }
            let near = sum.simd_le(limits[row]).to_bitmask() as u32;
            candidates[row] = swept as u32 + near.trailing_zeros();
            open[left] = row as u32;
            left += usize::from(near == 0);
        }
        let pays = (open.len() - left) * LEAVES_PER_SEARCH >= open.len();
        open.truncate(left);
        swept += WIDTH;
        if open.is_empty() || !pays && index.len() > swept + LEAVES_PER_SEARCH * WIDTH {
            break;
        }
    }
    open.iter().for_each(|&row| candidates[row as usize] = u32::MAX);

    let mut single = Search::new(index, Rule::First);
    for ((hit, point), ball) in hits.iter_mut().zip(points.chunks_exact(dims)).zip(candidates) {
        *hit = if (ball as usize) < index.len() { index.judge(point, ball) } else { Hit::MISS };
        if hit.is_miss() && (ball != u32::MAX || swept < index.len()) {
            *hit = single.all(simd, index, point);
        }
    }
}
