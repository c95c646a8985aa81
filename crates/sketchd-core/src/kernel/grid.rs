//! In up to three dimensions, a grid whose cells list the exemplars that reach them.
//!
//! Exemplars are a radius apart, so few reach one cell, and a row needs a single leaf and no walk.

use std::ops::Range;

use fearless_simd::{Simd, f64x8, prelude::*};

use super::distance::row_to_leaf;
use super::margins::{GRID_FARTHEST, GRID_MOST_MARGIN, GRID_ROUNDING};
use super::{F32Space, Hit, Index, Rule, Search, Vector, WIDTH};
use crate::Points;
use crate::metric::plain_squared_distance;

const MOST_DIMS: usize = 3;
/// With more, the cells outgrow the caches.
const MOST_EXEMPLARS: usize = 8192;
/// A cell's side in radii, by dimensions. At these, a cell lists about half a leaf.
const SIDES: [f64; MOST_DIMS] = [2.0, 1.0, 0.66];
/// Cells are found by a hash of this many bits. Those that share one share a list, which is longer but still right.
const BUCKET_BITS: u32 = 17;

/// In place of a ball: no exemplar is in reach of the row.
const NONE: u32 = u32::MAX;
/// In place of a ball: the grid cannot tell.
const DOUBTFUL: u32 = u32::MAX - 1;

/// The exemplars that reach a cell, as a leaf, oldest first. `len` may pass the room, and then the list is of no use.
#[derive(Clone, Copy)]
struct List {
    coordinates: [Vector; MOST_DIMS],
    balls: [u16; WIDTH],
    len: u16,
}

const EMPTY: List = List { coordinates: [Vector([f32::INFINITY; WIDTH]); MOST_DIMS], balls: [0; WIDTH], len: 0 };

pub(crate) struct Grid {
    /// Each is a position in `lists`, whose first stays empty.
    buckets: Vec<u32>,
    lists: Vec<List>,
    cells_per_unit: f32,
    /// How far from an exemplar, in cells, a row can be and still have it in reach.
    reach: f32,
    /// The exemplars `0..len` are listed.
    len: usize,
}

#[inline(always)]
fn bucket(cell: impl Iterator<Item = i32>) -> usize {
    const FACTORS: [u32; MOST_DIMS] = [0x9E37_79B1, 0x85EB_CA77, 0xC2B2_AE3D];
    let terms = cell.zip(FACTORS).map(|(at, factor)| (at as u32).wrapping_mul(factor));
    (terms.fold(0, u32::wrapping_add) >> (32 - BUCKET_BITS)) as usize
}

/// The number of the cell at `position`, plus a constant: the whole part of a sum that is left in a float's last bits.
/// Cells are centred on whole positions.
#[inline(always)]
fn cell(position: f32) -> i32 {
    // Floats of this size are 1 apart, so adding it rounds to a whole number, for either sign of `position`.
    const SHIFT: f32 = (3 << 22) as f32;
    (position + SHIFT).to_bits() as i32
}

impl Grid {
    pub(super) fn new(f32_space: &F32Space, squared_radius: f64) -> Option<Self> {
        let side =
            SIDES.get(f32_space.dims().checked_sub(1)?).filter(|_| f32_space.difference_dims() == f32_space.dims())?;
        // A radius of 0, or an extreme one, cannot be scaled to about 1.
        let radius = Some(f32_space.limit(squared_radius, 0.0).sqrt()).filter(|radius| (0.5..2.0).contains(radius))?;
        let cells_per_unit = 1.0 / (radius * *side as f32);
        let reach = (f32_space.limit(squared_radius, GRID_MOST_MARGIN).sqrt() + GRID_ROUNDING) * cells_per_unit;
        Some(Self { buckets: vec![0; 1 << BUCKET_BITS], lists: vec![EMPTY], cells_per_unit, reach, len: 0 })
    }

    /// Takes in the exemplars that it lacks. `None` if they have become too many or too far-flung for a grid.
    pub(super) fn updated(mut self, f32_space: &F32Space, exemplars: &Points) -> Option<Self> {
        if exemplars.len() > MOST_EXEMPLARS {
            return None;
        }
        let mut point = vec![0.0; f32_space.dims()];
        for ball in self.len..exemplars.len() {
            f32_space.convert(exemplars.row(ball), &mut point);
            if point.iter().any(|value| value.abs() > GRID_FARTHEST) {
                return None;
            }
            self.insert(&point, ball as u16, 0, [0; MOST_DIMS], 0.0);
        }
        self.len = exemplars.len();
        Some(self)
    }

    /// Lists an exemplar in the cells that it reaches, among those that agree with `cells` before `axis`.
    fn insert(&mut self, point: &[f32], ball: u16, axis: usize, mut cells: [i32; MOST_DIMS], squared_gap: f32) {
        let Some(position) = point.get(axis).map(|value| value * self.cells_per_unit) else {
            return self.list(bucket(cells.into_iter().take(axis)), point, ball);
        };
        for at in cell(position - self.reach)..=cell(position + self.reach) {
            // Along this axis, from the exemplar to the cell's nearer edge.
            let gap = (((at - cell(0.0)) as f32 - position).abs() - 0.5).max(0.0);
            if squared_gap + gap * gap <= self.reach * self.reach {
                cells[axis] = at;
                self.insert(point, ball, axis + 1, cells, squared_gap + gap * gap);
            }
        }
    }

    fn list(&mut self, bucket: usize, point: &[f32], ball: u16) {
        if self.buckets[bucket] == 0 {
            self.buckets[bucket] = self.lists.len() as u32;
            self.lists.push(EMPTY);
        }
        let list = &mut self.lists[self.buckets[bucket] as usize];
        let slot = usize::from(list.len).min(WIDTH);
        if slot < WIDTH {
            list.coordinates.iter_mut().zip(point).for_each(|(vector, &value)| vector.0[slot] = value);
            list.balls[slot] = ball;
        }
        list.len = slot as u16 + 1;
    }
}

/// Gives each of `rows` the hit that [`Search::all`] would. `grid` is that of `index`.
#[inline(always)]
pub(crate) fn look_up<S: Simd>(
    simd: S,
    index: &Index,
    grid: &Grid,
    points: &Points,
    rows: Range<usize>,
    rule: Rule,
    hits: &mut [Hit],
) {
    let values = points.values(rows.clone());
    let unsettled = match (index.f32_space.dims(), rule) {
        (1, Rule::Any | Rule::First) => settle_clear_hits::<S, 1, false>(simd, index, grid, values, hits),
        (2, Rule::Any | Rule::First) => settle_clear_hits::<S, 2, false>(simd, index, grid, values, hits),
        (_, Rule::Any | Rule::First) => settle_clear_hits::<S, 3, false>(simd, index, grid, values, hits),
        (1, Rule::Nearest) => settle_clear_hits::<S, 1, true>(simd, index, grid, values, hits),
        (2, Rule::Nearest) => settle_clear_hits::<S, 2, true>(simd, index, grid, values, hits),
        (_, Rule::Nearest) => settle_clear_hits::<S, 3, true>(simd, index, grid, values, hits),
    };
    // What is left is a sure miss, or a close call for the tree.
    let mut single = Search::new(index, rule);
    for row in unsettled {
        hits[row] =
            if hits[row].ball == NONE { Hit::MISS } else { single.all(simd, index, points.row(rows.start + row)) };
    }
}

/// Writes the hits that the grid is sure of, and returns the other rows. Their ball is [`NONE`] if they surely miss.
///
/// It works in short passes, each of which the CPU can run for many rows at once.
#[inline(always)]
fn settle_clear_hits<S: Simd, const DIMS: usize, const NEAREST: bool>(
    simd: S,
    index: &Index,
    grid: &Grid,
    points: &[f64],
    hits: &mut [Hit],
) -> Vec<usize> {
    // Step 1: copy the rows to f32.
    let mut points_f32 = vec![0.0; points.len()];
    let mut margins = vec![0.0; hits.len()];
    index.f32_space.convert_all(points, DIMS, &mut points_f32, &mut margins);
    let points_f32 = points_f32.as_chunks::<DIMS>().0;

    // Step 2: find each row's list. One buffer holds first the row's bucket, then its list, and at last its ball.
    let mut found = vec![0; hits.len()];
    for (found, point) in found.iter_mut().zip(points_f32) {
        *found = bucket(point.iter().map(|value| cell(value * grid.cells_per_unit))) as u32;
    }
    found.iter_mut().for_each(|found| *found = grid.buckets[*found as usize]);

    // Step 3: pick each row's candidate from its list.
    let radius = index.f32_space.limit(index.squared_radius, 0.0);
    for ((found, point), &margin) in found.iter_mut().zip(points_f32).zip(&margins) {
        let list = &grid.lists[*found as usize];
        let distances = row_to_leaf(simd, point, &list.coordinates);
        // A bit for each exemplar that may be in reach and, under `Nearest`, may be the closest.
        let limit = if NEAREST { F32Space::rivals_within(distances.reduce_min(), margin) } else { f32::MAX };
        let near = distances.simd_le(limit.min(radius + margin)).to_bitmask() as u32;
        // The list must be made for such a row, and be whole. Under `Nearest` at most one bit may be set: which of two
        // close exemplars wins is for f64 to say.
        let is_clear = margin <= GRID_MOST_MARGIN
            && usize::from(list.len) <= WIDTH
            && (!NEAREST || near & near.wrapping_sub(1) == 0);
        // The lowest bit is the oldest exemplar.
        let ball = if near == 0 { NONE } else { u32::from(list.balls[near.trailing_zeros() as usize % WIDTH]) };
        *found = if is_clear { ball } else { DOUBTFUL };
    }

    // Step 4: f64 judges each candidate. `NONE` and `DOUBTFUL` name no exemplar, and so count as infinitely far.
    let points = points.as_chunks::<DIMS>().0;
    let exemplars = index.exemplars.values(0..index.len()).as_chunks::<DIMS>().0;
    let mut unsettled = Vec::new();
    for (row, ((hit, point), ball)) in hits.iter_mut().zip(points).zip(found).enumerate() {
        let squared =
            exemplars.get(ball as usize).map_or(f64::INFINITY, |exemplar| plain_squared_distance(point, exemplar));
        *hit = Hit { ball, squared };
        if squared >= index.squared_radius {
            unsettled.push(row);
        }
    }
    unsettled
}

/// The rows from `first` on for which one of the exemplars `balls` is nearer than their hit. In so few dimensions,
/// f64 needs no filter.
#[inline(always)]
pub(crate) fn challenged_in_grid<S: Simd>(
    simd: S,
    index: &Index,
    points: &Points,
    first: usize,
    balls: Range<usize>,
    hits: &[Hit],
) -> Vec<usize> {
    const ROWS: usize = 8;
    let padded = |point: &[f64]| -> [f64; MOST_DIMS] { std::array::from_fn(|axis| *point.get(axis).unwrap_or(&0.0)) };
    let exemplars: Vec<_> = balls.map(|ball| padded(index.exemplars.row(ball))).collect();
    let mut challenged = Vec::new();
    for (start, hits) in (0..).step_by(ROWS).zip(hits.chunks(ROWS)) {
        let mut axes = [[0.0; ROWS]; MOST_DIMS];
        let mut own = [0.0; ROWS];
        for (lane, hit) in hits.iter().enumerate() {
            axes.iter_mut().zip(points.row(first + start + lane)).for_each(|(axis, &value)| axis[lane] = value);
            own[lane] = hit.squared;
        }
        let [x, y, z] = [0, 1, 2].map(|axis| f64x8::load_array_ref(simd, &axes[axis]));
        let mut best = f64x8::splat(simd, f64::INFINITY);
        for &[a, b, c] in &exemplars {
            best = best.min((x - a) * (x - a) + (y - b) * (y - b) + (z - c) * (z - c));
        }
        let mut nearer = best.simd_lt(f64x8::load_array(simd, own)).to_bitmask();
        while nearer != 0 {
            challenged.push(start + nearer.trailing_zeros() as usize);
            nearer &= nearer - 1;
        }
    }
    challenged
}
