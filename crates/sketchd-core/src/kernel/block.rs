//! Searching for a block of rows at once.
//!
//! A search for one row spends its time on branches. Here the rows are cut into [`Cell`]s, and those again, until few
//! exemplars are near each. Sixteen rows then meet four exemplars at a time, as in a tile of a matrix product. A row's
//! answer stands only if the runner-up is provably farther; other rows are left to [`Search`].

use std::ops::Range;
use std::rc::Rc;

use fearless_simd::{Simd, f32x16, prelude::*, u32x16};

use super::cell::{Cell, Factor, Nearby};
use super::distance::ABREAST;
use super::margins::{ROUNDED_UP, UNDERFLOW_MARGIN, WELL_INSIDE};
use super::packed::{Flat, Packed};
use super::{F32Space, Hit, Index, Rule, Search, Vector, WIDTH};
use crate::Points;
use crate::metric::plain_squared_distances;

/// A cell is cut only while more exemplars than this are near it.
const FEW_EXEMPLARS: usize = 96;
const MOST_PARTS: usize = 32;
/// Each part has to find its own nearby exemplars, which fewer rows would not repay.
const ROWS_PER_PART: usize = 128;
/// A pivot costs a row as much as an exemplar does.
const EXEMPLARS_PER_PART: usize = 6;
const MOST_CUTS: usize = 4;
/// Cutting a cell gains little once its spread is under this share of the squared radius.
const TIGHT: f32 = 0.8;
/// The horizon of a row that needs no more exemplars. No squared distance is within it.
const DONE: f32 = -1.0;
const NO_BALL: u32 = u32::MAX;

/// What one row found.
#[derive(Clone, Copy, Default)]
struct Lead {
    /// The nearest in f32, if it may be in reach.
    ball: u32,
    /// The limit, with no margin, within which there is no other exemplar.
    clear: f32,
}

/// The [`Lead`] of each row of a packet, with positions among the candidates for balls.
struct Found {
    nearest: [u32; WIDTH],
    clear: [f32; WIDTH],
}

/// Some consecutive rows, cut into cells.
pub(crate) struct Block {
    cells: Vec<Cell>,
}

/// A cell that is yet to be made, and the exemplars near the one that it was cut from.
struct Pending {
    rows: Vec<u32>,
    exemplars: Rc<Packed>,
    horizon: f32,
    cuts: usize,
}

impl Block {
    /// Gives each row the hit that [`Search::all`] would. The rule is `Nearest` or `Any`.
    #[inline(always)]
    pub(crate) fn search<S: Simd>(
        simd: S,
        index: &Index,
        points: &Points,
        rows: Range<usize>,
        rule: Rule,
        hits: &mut [Hit],
    ) -> Self {
        let dims = points.dims();
        let points = points.values(rows);
        let points_f32 = index.f32_space.copy_of(points);
        let points_f32 = Flat { values: &points_f32, dims };
        // A little more, so that a row with nothing in sight is a sure miss.
        let radius = index.f32_space.limit(index.squared_radius, UNDERFLOW_MARGIN) * ROUNDED_UP;

        let mut leads = vec![Lead::default(); hits.len()];
        let mut cells = Vec::new();
        let exemplars = Rc::new(Packed::gather(simd, index.flat(), (0..index.len() as u32).collect()));
        let mut pending =
            vec![Pending { rows: (0..hits.len() as u32).collect(), exemplars, horizon: f32::MAX, cuts: 0 }];
        while let Some(Pending { rows, exemplars, horizon, cuts }) = pending.pop() {
            let cell = Cell::new(simd, Packed::gather(simd, points_f32, rows), dims);
            let mut horizon = horizon.min(radius + index.f32_space.margin(cell.reach().powi(2)));
            if !index.is_spaced {
                horizon = horizon.min(cell.ample_horizon(simd, &exemplars));
            }
            let nearby = cell.nearby(simd, &exemplars, horizon);
            let parts = MOST_PARTS.min(cell.rows.len() / ROWS_PER_PART).min(nearby.balls.len() / EXEMPLARS_PER_PART);
            let is_tight = index.is_spaced && cell.spread < TIGHT * radius;
            if !is_tight && nearby.balls.len() > FEW_EXEMPLARS && parts >= ABREAST && cuts < MOST_CUTS {
                let exemplars = Rc::new(Packed::gather(simd, index.flat(), nearby.balls));
                for rows in cell.parts(simd, points_f32, parts / ABREAST * ABREAST) {
                    pending.push(Pending { rows, exemplars: Rc::clone(&exemplars), horizon, cuts: cuts + 1 });
                }
                continue;
            }
            let nearby = nearby.in_rings();
            let factor = cell.factor(simd, index.flat(), nearby.balls.clone());
            let candidates = Candidates { index, nearby, factor, radius, remoteness: cell.remoteness() };
            for ((packet, rows), norms) in cell.rows.packets().zip(&cell.norms) {
                let found = candidates.meet(simd, packet, norms.load(simd), rule);
                for (lane, &row) in (0..WIDTH).zip(rows) {
                    let ball = *candidates.nearby.balls.get(found.nearest[lane] as usize).unwrap_or(&NO_BALL);
                    leads[row as usize] = Lead { ball, clear: found.clear[lane] };
                }
            }
            cells.push(cell);
        }
        judge(simd, index, points, &leads, rule, hits);
        Self { cells }
    }

    /// The rows for which one of the exemplars `balls` might be nearer than their hit.
    #[inline(always)]
    pub(crate) fn challenged<S: Simd>(&self, simd: S, index: &Index, balls: Range<usize>, hits: &[Hit]) -> Vec<usize> {
        let space = &index.f32_space;
        let exemplars = Packed::gather(simd, index.flat(), balls.map(|ball| ball as u32).collect());
        let mut challenged = Vec::new();
        for cell in &self.cells {
            let margin = space.margin(cell.reach().powi(2));
            let horizon = space.limit(index.squared_radius, margin);
            let nearby = cell.nearby(simd, &exemplars, horizon).balls;
            if nearby.is_empty() {
                continue;
            }
            let factor = cell.factor(simd, index.flat(), nearby);
            for ((packet, rows), norms) in cell.rows.packets().zip(&cell.norms) {
                let mut best = f32x16::splat(simd, f32::INFINITY);
                for leaf in factor.leaves() {
                    for group in 0..leaf.groups {
                        let [a, b, c, d] = leaf.meet(simd, packet, group);
                        best = best.min(a.min(b)).min(c.min(d));
                    }
                }
                let norms = norms.load(simd);
                let least = best + norms - space.product_errors(norms.sqrt(), f32x16::splat(simd, horizon));
                let mut open = least.simd_le(horizon).to_bitmask() as u32 & ((1 << rows.len()) - 1);
                let least = least.to_array();
                while open != 0 {
                    let lane = open.trailing_zeros() as usize % WIDTH;
                    let row = rows[lane] as usize;
                    if least[lane] <= space.limit(hits[row].squared, margin) {
                        challenged.push(row);
                    }
                    open &= open - 1;
                }
            }
        }
        challenged
    }
}

/// The exemplars near one cell, from its centre outwards.
struct Candidates<'a> {
    index: &'a Index,
    nearby: Nearby,
    factor: Factor,
    /// The limit for a row with no margin.
    radius: f32,
    /// The distance from the origin to the cell's centre.
    remoteness: f32,
}

impl Candidates<'_> {
    /// Meets every exemplar that matters to a packet of the cell, whose rows have these squared `norms`.
    #[inline(always)]
    fn meet<S: Simd>(&self, simd: S, packet: &[Vector], norms: f32x16<S>, rule: Rule) -> Found {
        let space = &self.index.f32_space;
        let offsets = norms.sqrt();
        let from_origin = (offsets + self.remoteness) * ROUNDED_UP;
        let margins = space.margins(from_origin * from_origin);
        let limits = (margins + self.radius).min(self.nearby.horizon);
        let errors = space.product_errors(offsets, limits);

        let mut nearest = u32x16::splat(simd, NO_BALL);
        let mut next = u32x16::splat(simd, 0);
        // These two lack the rows' norms.
        let mut best = f32x16::splat(simd, f32::INFINITY);
        let mut runner_up = best;
        // How far each row still has to look. It only shrinks, so what was skipped earlier stays beyond it.
        let mut horizon = limits;
        for (leaf, rings) in self.factor.leaves().zip(self.nearby.offsets.chunks(WIDTH)) {
            let at_most = best + norms + errors;
            horizon = match rule {
                Rule::Any => at_most.simd_lt(WELL_INSIDE * self.radius).select(f32x16::splat(simd, DONE), limits),
                _ => limits.min(F32Space::rivals_within_each(at_most.max(0.0), margins)),
            };
            // By the triangle inequality, an exemplar that is farther from the centre is beyond every horizon. The root
            // of `DONE` is NaN, which compares with nothing.
            if !((horizon.sqrt() + offsets) * ROUNDED_UP).simd_ge(rings[0]).any_true() {
                break;
            }
            for group in 0..leaf.groups {
                for sum in leaf.meet(simd, packet, group) {
                    nearest = sum.simd_lt(best).select(next, nearest);
                    // Of the newcomer and the best so far, the loser may be the new runner-up.
                    runner_up = runner_up.min(sum.max(best));
                    best = best.min(sum);
                    next += 1;
                }
            }
        }
        let is_in_reach = (best + norms - errors).simd_le(limits);
        let clear = horizon.min(runner_up + norms - errors) * (1.0 - 4.0 * f32::EPSILON) - margins;
        Found { nearest: is_in_reach.select(nearest, u32x16::splat(simd, NO_BALL)).into(), clear: clear.into() }
    }
}

/// Has f64 judge each row's lead. This goes in the rows' own order, since their f64 coordinates have left the cache.
#[inline(always)]
fn judge<S: Simd>(simd: S, index: &Index, points: &[f64], leads: &[Lead], rule: Rule, hits: &mut [Hit]) {
    let dims = index.exemplars.dims();
    let last = hits.len() - 1;
    let mut doubtful = Vec::new();
    for first in (0..hits.len()).step_by(4) {
        // The last four rows repeat one, if there are fewer.
        let rows = [first, (first + 1).min(last), (first + 2).min(last), (first + 3).min(last)];
        let mut pairs = [(points, points); 4];
        for (pair, row) in pairs.iter_mut().zip(rows) {
            let point = &points[row * dims..][..dims];
            let ball = leads[row].ball;
            *pair = (point, if ball == NO_BALL { point } else { index.exemplars.row(ball as usize) });
        }
        for (row, squared) in rows.into_iter().zip(plain_squared_distances(pairs)) {
            let Lead { ball, clear } = leads[row];
            let is_hit = ball != NO_BALL && index.is_in_reach(squared);
            hits[row] = if is_hit { Hit { ball, squared } } else { Hit::MISS };
            // An exemplar that could change the verdict would lie within this limit.
            let limit = index.f32_space.limit(if is_hit { squared } else { index.squared_radius }, 0.0);
            if limit >= clear && !(is_hit && rule == Rule::Any) {
                doubtful.push(row);
            }
        }
    }
    let mut single = Search::new(index, rule);
    for row in doubtful {
        hits[row] = single.all(simd, index, &points[row * dims..][..dims]);
    }
}
