//! Finding each row's oldest exemplar in reach.
//!
//! Old exemplars lie where rows are dense, so most rows stop at one of the first few. Where a row stops cannot be
//! predicted, so all rows meet one leaf, without a branch, before those that are left meet the next.

use std::ops::Range;

use fearless_simd::{Simd, prelude::*};

use super::distance::row_to_leaf;
use super::{Hit, Index, Rule, Search, WIDTH};
use crate::Points;

/// A search of the tree costs about as much as meeting this many leaves.
const LEAVES_PER_SEARCH: usize = 32;
const NO_CANDIDATE: u32 = u32::MAX;

/// Gives each of `rows` the hit that [`Search::all`] would under [`Rule::First`].
#[inline(always)]
pub(crate) fn sweep<S: Simd>(simd: S, index: &Index, points: &Points, rows: Range<usize>, hits: &mut [Hit]) {
    let points = points.values(rows);
    let dims = index.f32_space.dims();

    // Step 1: copy the rows to f32, and turn each margin into the limit beyond which an exemplar is out of reach.
    let mut points_f32 = vec![0.0; points.len()];
    let mut limits = vec![0.0; hits.len()];
    index.f32_space.convert_all(points, dims, &mut points_f32, &mut limits);
    limits.iter_mut().for_each(|margin| *margin = index.f32_space.limit(index.squared_radius, *margin));

    // Step 2: take the open rows, which have no candidate yet, through one leaf after another.
    let mut open = (0..hits.len() as u32).collect::<Vec<_>>();
    let mut candidates = vec![NO_CANDIDATE; hits.len()];
    let mut swept = 0;
    for leaf in index.by_age.chunks_exact(dims) {
        let mut left = 0;
        for at in 0..open.len() {
            let row = open[at] as usize;
            let distances = row_to_leaf(simd, &points_f32[row * dims..][..dims], leaf);
            // A bit for each exemplar that may be in reach. The lowest bit is the oldest.
            let near = distances.simd_le(limits[row]).to_bitmask() as u32;
            // Both are written whether or not the row found anything, which spares a branch. A row that did is
            // overwritten in `open` by the next, and one that did not gets another candidate later.
            candidates[row] = swept as u32 + near.trailing_zeros();
            open[left] = row as u32;
            left += usize::from(near == 0);
        }
        // A leaf pays if the searches that it spared would have cost as much as meeting it did. Once one does not, the
        // tree takes over, unless so few leaves are left that they cost less than a search.
        let pays = (open.len() - left) * LEAVES_PER_SEARCH >= open.len();
        open.truncate(left);
        swept += WIDTH;
        if open.is_empty() || !pays && index.len() > swept + LEAVES_PER_SEARCH * WIDTH {
            break;
        }
    }
    open.iter().for_each(|&row| candidates[row as usize] = NO_CANDIDATE);

    // Step 3: f64 judges each candidate. A row is searched for alone if its candidate fails, or if it has none and has
    // not met every exemplar.
    let mut single = Search::new(index, Rule::First);
    for ((hit, point), ball) in hits.iter_mut().zip(points.chunks_exact(dims)).zip(candidates) {
        *hit = if (ball as usize) < index.len() { index.judge(point, ball) } else { Hit::MISS };
        if hit.is_miss() && (ball != NO_CANDIDATE || swept < index.len()) {
            *hit = single.all(simd, index, point);
        }
    }
}
