//! A *cell* is some rows that lie close together. Only the exemplars near it need meet them.

use fastrand::Rng;
use fearless_simd::{Simd, f32x16, prelude::*, u32x16};

use super::distance::{ABREAST, box_to_leaf, row_to_leaf, tile};
use super::margins::ROUNDED_UP;
use super::packed::{Flat, Packed};
use super::{Vector, WIDTH};

/// The rows that are drawn for each pivot, to choose the pivots among.
const DRAWN_PER_PIVOT: usize = 8;
/// Exemplars are sorted into this many rings around a cell's centre.
const RINGS: usize = 64;

pub(super) struct Cell {
    /// With the centre as their origin.
    pub(super) rows: Packed,
    centre: Vec<f32>,
    /// The corners of the box around the rows.
    low: Vec<f32>,
    high: Vec<f32>,
    /// For each packet, its rows' squared distances from the centre.
    pub(super) norms: Vec<Vector>,
    /// The mean of those.
    pub(super) spread: f32,
    /// The distance from the centre to the farthest row.
    extent: f32,
}

/// Some points, as the other factor of a product with a cell's rows.
///
/// With the cell's centre as the origin, the squared distance from a row `x` to a point `e` is `|x|^2 + |e|^2 - 2 x.e`.
pub(super) struct Factor {
    /// Each `-2 e`.
    points: Packed,
    /// Each `|e|^2`. A spare slot has infinity, and so is never near.
    norms: Vec<Vector>,
}

impl Factor {
    #[inline(always)]
    pub(super) fn leaves(&self) -> impl Iterator<Item = Leaf<'_>> {
        let leaves = self.points.packets().zip(&self.norms);
        leaves.map(|((points, ids), norms)| Leaf { points, norms, groups: ids.len().div_ceil(ABREAST) })
    }
}

/// Sixteen points of a [`Factor`].
pub(super) struct Leaf<'a> {
    points: &'a [Vector],
    norms: &'a Vector,
    /// How many groups of [`ABREAST`] are in use.
    pub(super) groups: usize,
}

impl Leaf<'_> {
    /// The squared distances from a packet's rows to one group, less the rows' own squared norms.
    #[inline(always)]
    pub(super) fn meet<S: Simd>(&self, simd: S, packet: &[Vector], group: usize) -> [f32x16<S>; ABREAST] {
        tile(simd, packet, self.points, self.norms, group)
    }
}

/// The exemplars that a cell's rows may want.
pub(super) struct Nearby {
    pub(super) balls: Vec<u32>,
    /// At most each one's distance from the cell's centre.
    pub(super) offsets: Vec<f32>,
    /// In squared distance, every other exemplar is farther than this from every row.
    pub(super) horizon: f32,
}

impl Cell {
    #[inline(always)]
    pub(super) fn new<S: Simd>(simd: S, rows: Packed, dims: usize) -> Self {
        let far = f32::INFINITY;
        let mut lanes = vec![[Vector([0.0; WIDTH]), Vector([far; WIDTH]), Vector([-far; WIDTH])]; dims];
        for (packet, _) in rows.packets() {
            for ([sum, low, high], values) in lanes.iter_mut().zip(packet) {
                let values = values.load(simd);
                sum.0 = (sum.load(simd) + values).into();
                low.0 = low.load(simd).min(values).into();
                high.0 = high.load(simd).max(values).into();
            }
        }
        let mut cell =
            Self { rows, centre: vec![], low: vec![], high: vec![], norms: vec![], spread: 0.0, extent: 0.0 };
        for [sum, low, high] in lanes {
            cell.centre.push(sum.load(simd).reduce_sum() / cell.rows.len().next_multiple_of(WIDTH) as f32);
            cell.low.push(low.load(simd).reduce_min());
            cell.high.push(high.load(simd).reduce_max());
        }
        cell.norms = cell.rows.centre_on(simd, &cell.centre, 1.0);
        let mut total = f32x16::splat(simd, 0.0);
        let mut largest = total;
        for norms in &cell.norms {
            total += norms.load(simd);
            largest = largest.max(norms.load(simd));
        }
        cell.spread = total.reduce_sum() / (cell.norms.len() * WIDTH) as f32;
        cell.extent = largest.reduce_max().sqrt();
        cell
    }

    #[inline(always)]
    pub(super) fn factor<S: Simd>(&self, simd: S, from: Flat<'_>, ids: Vec<u32>) -> Factor {
        let mut points = Packed::gather(simd, from, ids);
        let mut norms = points.centre_on(simd, &self.centre, -2.0);
        if let Some(last) = norms.last_mut() {
            last.0[(points.len() - 1) % WIDTH + 1..].fill(f32::INFINITY);
        }
        Factor { points, norms }
    }

    /// The distance from the origin to the centre.
    pub(super) fn remoteness(&self) -> f32 {
        self.centre.iter().map(|value| value * value).sum::<f32>().sqrt()
    }

    /// The distance from the origin to the farthest row, at most.
    pub(super) fn reach(&self) -> f32 {
        (self.remoteness() + self.extent) * ROUNDED_UP
    }

    /// Those of `exemplars` that may be within `horizon` of a row.
    ///
    /// In many dimensions a box is mostly corners, and in few a ball is mostly empty. So they must pass as both.
    #[inline(always)]
    pub(super) fn nearby<S: Simd>(&self, simd: S, exemplars: &Packed, horizon: f32) -> Nearby {
        let reach = (self.extent + horizon.sqrt()) * ROUNDED_UP;
        let mut nearby = Nearby { balls: Vec::new(), offsets: Vec::new(), horizon };
        for (leaf, balls) in exemplars.packets() {
            let offsets = row_to_leaf(simd, &self.centre, leaf).sqrt();
            let mut near = offsets.simd_le(reach).to_bitmask() as u32 & ((1 << balls.len()) - 1);
            if near != 0 {
                let gaps = box_to_leaf(simd, &self.low, &self.high, leaf);
                near &= gaps.simd_le(horizon * ROUNDED_UP).to_bitmask() as u32;
            }
            let offsets = offsets.to_array();
            while near != 0 {
                let slot = near.trailing_zeros() as usize % WIDTH;
                nearby.balls.push(balls[slot]);
                nearby.offsets.push(offsets[slot]);
                near &= near - 1;
            }
        }
        nearby
    }

    /// A horizon within which every row has one of `exemplars`.
    #[inline(always)]
    pub(super) fn ample_horizon<S: Simd>(&self, simd: S, exemplars: &Packed) -> f32 {
        /// Leaves room for the rivals of that exemplar.
        const ROOM: f32 = 1.1;
        let mut least = f32x16::splat(simd, f32::INFINITY);
        for (leaf, _) in exemplars.packets() {
            least = least.min(row_to_leaf(simd, &self.centre, leaf));
        }
        (self.extent + least.reduce_min().sqrt()).powi(2) * ROOM
    }

    /// Shares the rows out among up to `count` of their own, the *pivots*: each goes to the nearest.
    #[inline(always)]
    pub(super) fn parts<S: Simd>(&self, simd: S, points: Flat<'_>, count: usize) -> Vec<Vec<u32>> {
        let pivots = self.pivots(simd, points, count);
        let expected = 2 * self.rows.len() / pivots.len();
        let mut parts: Vec<Vec<u32>> = pivots.iter().map(|_| Vec::with_capacity(expected)).collect();
        let pivots = self.factor(simd, points, pivots);
        for (packet, rows) in self.rows.packets() {
            let mut best = f32x16::splat(simd, f32::INFINITY);
            let mut nearest = u32x16::splat(simd, 0);
            let mut next = nearest;
            for leaf in pivots.leaves() {
                for group in 0..leaf.groups {
                    for sum in leaf.meet(simd, packet, group) {
                        nearest = sum.simd_lt(best).select(next, nearest);
                        best = best.min(sum);
                        next += 1;
                    }
                }
            }
            for (&row, part) in rows.iter().zip(nearest.to_array()) {
                parts[part as usize].push(row);
            }
        }
        parts.retain(|part| !part.is_empty());
        parts
    }

    /// The seeding of k-means++: a row is chosen with a chance in proportion to its squared distance from those before.
    #[inline(always)]
    fn pivots<S: Simd>(&self, simd: S, points: Flat<'_>, count: usize) -> Vec<u32> {
        let mut rng = Rng::with_seed(0);
        let ids = &self.rows.ids;
        let drawn = (0..(count * DRAWN_PER_PIVOT).next_multiple_of(WIDTH)).map(|_| ids[rng.usize(..ids.len())]);
        let drawn = Packed::gather(simd, points, drawn.collect());
        let mut gaps = vec![[f32::INFINITY; WIDTH]; drawn.len() / WIDTH];
        let mut pivots = vec![drawn.ids[0]];
        while pivots.len() < count {
            let last = points.row(pivots[pivots.len() - 1]);
            let mut total = f32x16::splat(simd, 0.0);
            for (gaps, (packet, _)) in gaps.iter_mut().zip(drawn.packets()) {
                let closer = f32x16::load_array_ref(simd, gaps).min(row_to_leaf(simd, last, packet));
                total += closer;
                *gaps = closer.into();
            }
            let mut left = total.reduce_sum() * rng.f32();
            let is_chosen = |gap: &f32| {
                left -= gap;
                left < 0.0
            };
            let Some(chosen) = gaps.as_flattened().iter().position(is_chosen) else { break };
            pivots.push(drawn.ids[chosen]);
        }
        pivots
    }
}

impl Nearby {
    /// From the centre outwards, ring by ring. Each offset becomes that of its ring's inner edge, so that they ascend.
    pub(super) fn in_rings(self) -> Self {
        let width = self.offsets.iter().copied().fold(f32::MIN_POSITIVE, f32::max) / (RINGS - 1) as f32;
        let rings: Vec<u8> = self.offsets.iter().map(|offset| ((offset / width) as u8).min(RINGS as u8 - 1)).collect();
        let mut starts = [0; RINGS + 1];
        rings.iter().for_each(|&ring| starts[usize::from(ring) + 1] += 1);
        (1..=RINGS).for_each(|ring| starts[ring] += starts[ring - 1]);
        let mut sorted = Self { balls: vec![0; rings.len()], offsets: self.offsets, horizon: self.horizon };
        for (ball, ring) in self.balls.into_iter().zip(rings) {
            let next = &mut starts[usize::from(ring)];
            sorted.balls[*next] = ball;
            sorted.offsets[*next] = f32::from(ring) * width;
            *next += 1;
        }
        sorted
    }
}
