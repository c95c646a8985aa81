//! In up to three dimensions, a grid whose cells list the exemplars that reach them.
//!
//! Exemplars are a radius apart, so few reach one cell, and a row needs a single leaf and no walk.

use std::ops::Range;

use fearless_simd::{Simd, f32x16, prelude::*};

use super::{Hit, Index, Lanes, Mirror, Rule, Search, WIDTH};
use crate::Points;
use crate::metric::plain_squared_distance;

const MOST_DIMS: usize = 3;
/// With more, the cells outgrow the caches.
const MOST_EXEMPLARS: usize = 8192;
/// A cell's side in radii, by dimensions. At these, a cell lists about half a leaf.
const SIDES: [f64; MOST_DIMS] = [2.0, 1.0, 0.66];
/// Cells are found by a hash of this many bits. Those that share one share a list, which is longer but still right.
const SLOT_BITS: u32 = 17;
/// Within this of the origin, where a radius is about 1, f32 moves a coordinate by less than `ROUNDING`.
const FARTHEST: f32 = 4096.0;
const ROUNDING: f32 = 0.01;
/// The lists serve rows whose margin is at most this, as that of any row within `FARTHEST` is.
const MOST_MARGIN: f32 = 0.001;

/// Oldest first. `len` may pass the room, and then the list is of no use.
#[derive(Clone, Copy)]
struct List {
    coordinates: [Lanes; MOST_DIMS],
    balls: [u16; WIDTH],
    len: u16,
}

const EMPTY: List = List { coordinates: [Lanes([f32::INFINITY; WIDTH]); MOST_DIMS], balls: [0; WIDTH], len: 0 };

pub(super) struct Grid {
    /// Each is a position in `lists`, whose first stays empty.
    slots: Vec<u32>,
    lists: Vec<List>,
    per_side: f32,
    /// In cells.
    reach: f32,
    len: usize,
}

#[inline(always)]
fn slot(cell: impl Iterator<Item = i32>) -> usize {
    const FACTORS: [u32; MOST_DIMS] = [0x9E37_79B1, 0x85EB_CA77, 0xC2B2_AE3D];
    let terms = cell.zip(FACTORS).map(|(at, factor)| (at as u32).wrapping_mul(factor));
    (terms.fold(0, u32::wrapping_add) >> (32 - SLOT_BITS)) as usize
}

/// The number of the cell at `position`, plus a constant: the whole part of a sum that is left in a float's last bits.
/// Cells are centred on whole positions.
#[inline(always)]
fn cell(position: f32) -> i32 {
    const SHIFT: f32 = (3 << 22) as f32;
    (position + SHIFT).to_bits() as i32
}

impl Grid {
    pub(super) fn new(mirror: &Mirror, squared_radius: f64) -> Option<Self> {
        let side = SIDES.get(mirror.dims().checked_sub(1)?).filter(|_| mirror.plain() == mirror.dims())?;
        // The mirror cannot scale a radius of 0, or an extreme one, to about 1.
        let radius = Some(mirror.limit(squared_radius, 0.0).sqrt()).filter(|radius| (0.5..2.0).contains(radius))?;
        let per_side = 1.0 / (radius * *side as f32);
        let reach = (mirror.limit(squared_radius, MOST_MARGIN).sqrt() + ROUNDING) * per_side;
        Some(Self { slots: vec![0; 1 << SLOT_BITS], lists: vec![EMPTY], per_side, reach, len: 0 })
    }

    /// Takes in the exemplars that it lacks. `None` if they have become too many or too far-flung for a grid.
    pub(super) fn updated(mut self, mirror: &Mirror, exemplars: &Points) -> Option<Self> {
        if exemplars.len() > MOST_EXEMPLARS {
            return None;
        }
        let mut point = vec![0.0; mirror.dims()];
        for ball in self.len..exemplars.len() {
            mirror.reflect(exemplars.row(ball), &mut point);
            if point.iter().any(|value| value.abs() > FARTHEST) {
                return None;
            }
            self.insert(&point, ball as u16, 0, [0; MOST_DIMS], 0.0);
        }
        self.len = exemplars.len();
        Some(self)
    }

    /// Lists an exemplar in the cells that it reaches, among those that agree with `cells` before `axis`.
    fn insert(&mut self, point: &[f32], ball: u16, axis: usize, mut cells: [i32; MOST_DIMS], squared_gap: f32) {
        let Some(position) = point.get(axis).map(|value| value * self.per_side) else {
            return self.list(slot(cells.into_iter().take(axis)), point, ball);
        };
        for at in cell(position - self.reach)..=cell(position + self.reach) {
            let gap = (((at - cell(0.0)) as f32 - position).abs() - 0.5).max(0.0);
            if squared_gap + gap * gap <= self.reach * self.reach {
                cells[axis] = at;
                self.insert(point, ball, axis + 1, cells, squared_gap + gap * gap);
            }
        }
    }

    fn list(&mut self, slot: usize, point: &[f32], ball: u16) {
        if self.slots[slot] == 0 {
            self.slots[slot] = self.lists.len() as u32;
            self.lists.push(EMPTY);
        }
        let list = &mut self.lists[self.slots[slot] as usize];
        let lane = usize::from(list.len).min(WIDTH);
        if lane < WIDTH {
            list.coordinates.iter_mut().zip(point).for_each(|(lanes, &value)| lanes.0[lane] = value);
            list.balls[lane] = ball;
        }
        list.len = lane as u16 + 1;
    }
}

/// Gives each of `rows` the hit that [`Search::all`] would, if the index has a grid.
#[inline(always)]
pub(crate) fn look_up<S: Simd>(
    simd: S,
    index: &Index,
    points: &Points,
    rows: Range<usize>,
    rule: Rule,
    hits: &mut [Hit],
) {
    let Some(grid) = &index.grid else { return };
    let points = points.values(rows);
    match (index.mirror.dims(), rule == Rule::Nearest) {
        (1, false) => look_up_in::<S, 1, false>(simd, index, grid, points, rule, hits),
        (2, false) => look_up_in::<S, 2, false>(simd, index, grid, points, rule, hits),
        (_, false) => look_up_in::<S, 3, false>(simd, index, grid, points, rule, hits),
        (1, true) => look_up_in::<S, 1, true>(simd, index, grid, points, rule, hits),
        (2, true) => look_up_in::<S, 2, true>(simd, index, grid, points, rule, hits),
        (_, true) => look_up_in::<S, 3, true>(simd, index, grid, points, rule, hits),
    }
}

/// In short passes, each of which the CPU can run for many rows at once.
#[inline(always)]
fn look_up_in<S: Simd, const DIMS: usize, const NEAREST: bool>(
    simd: S,
    index: &Index,
    grid: &Grid,
    points: &[f64],
    rule: Rule,
    hits: &mut [Hit],
) {
    let (mut mirrored, mut margins) = (vec![0.0; points.len()], vec![0.0; hits.len()]);
    index.mirror.reflect_plain(points, DIMS, &mut mirrored, &mut margins);
    let (mirrored, mut found) = (mirrored.as_chunks::<DIMS>().0, vec![0; hits.len()]);
    for (found, point) in found.iter_mut().zip(mirrored) {
        *found = slot(point.iter().map(|value| cell(value * grid.per_side))) as u32;
    }
    found.iter_mut().for_each(|found| *found = grid.slots[*found as usize]);

    const NONE: u32 = u32::MAX;
    const DOUBTFUL: u32 = u32::MAX - 1;
    let radius = index.mirror.limit(index.squared_radius, 0.0);
    for ((found, point), &margin) in found.iter_mut().zip(mirrored).zip(&margins) {
        let (list, mut sum) = (&grid.lists[*found as usize], f32x16::splat(simd, 0.0));
        for (exemplars, &value) in list.coordinates.iter().zip(point) {
            let gap = f32x16::load_array_ref(simd, &exemplars.0) - value;
            sum = gap.mul_add(gap, sum);
        }
        // Under `Nearest` only a clear winner is of use. Which of two close ones wins is for f64 to say.
        let limit = if NEAREST { Mirror::rivals_within(sum.reduce_min(), margin) } else { f32::MAX };
        let near = sum.simd_le(limit.min(radius + margin)).to_bitmask() as u32;
        let is_clear =
            margin <= MOST_MARGIN && usize::from(list.len) <= WIDTH && (!NEAREST || near & near.wrapping_sub(1) == 0);
        let ball = if near == 0 { NONE } else { u32::from(list.balls[near.trailing_zeros() as usize % WIDTH]) };
        *found = if is_clear { ball } else { DOUBTFUL };
    }

    // The clear hits first, in a loop with nothing else in it.
    let (points, exemplars) =
        (points.as_chunks::<DIMS>().0, index.exemplars.values(0..index.len()).as_chunks::<DIMS>().0);
    let mut unsettled = Vec::new();
    for (row, ((hit, point), ball)) in hits.iter_mut().zip(points).zip(found).enumerate() {
        let squared =
            exemplars.get(ball as usize).map_or(f64::INFINITY, |exemplar| plain_squared_distance(point, exemplar));
        *hit = Hit { ball, squared };
        if squared >= index.squared_radius {
            unsettled.push(row);
        }
    }
    let mut single = Search::new(index, rule);
    for row in unsettled {
        hits[row] = if hits[row].ball == NONE { Hit::MISS } else { single.all(simd, index, &points[row]) };
    }
}
