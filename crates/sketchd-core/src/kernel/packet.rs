//! Searching for sixteen rows at once.
//!
//! A search for one row spends its time on branches. Here rows that lie close together share a walk through the
//! tree, one to a lane. A lane's answer stands only if the runner-up is provably farther; other rows are left to
//! [`Search`].

use std::ops::Range;

use fearless_simd::{Simd, f32x16, prelude::*, u32x16};

use super::search::least;
use super::tree::{LEAF, ROUNDED_UP};
use super::{Hit, Index, Lanes, Rule, Search, WIDTH};
use crate::Points;

/// Exemplars whose distances are summed side by side, to hide the latency of each sum.
const ABREAST: usize = 4;

/// The squared distances from each of `rows` to each point in one group of a leaf's slots.
#[inline(always)]
fn distances<S: Simd>(simd: S, rows: &[Lanes], leaf: &[Lanes], group: usize) -> [f32x16<S>; ABREAST] {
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

/// What each lane has found so far, in the mirror.
struct Found<S: Simd> {
    ball: u32x16<S>,
    best: f32x16<S>,
    runner_up: f32x16<S>,
}

impl<S: Simd> Found<S> {
    #[inline(always)]
    fn nothing(simd: S) -> Self {
        let far = f32x16::splat(simd, f32::INFINITY);
        Self { ball: u32x16::splat(simd, u32::MAX), best: far, runner_up: far }
    }

    /// Meets the exemplars in `slots` of a leaf, and perhaps a few beside them. Empty slots are infinitely far.
    #[inline(always)]
    fn meet(&mut self, simd: S, rows: &[Lanes], leaf: &[Lanes], slots: Range<usize>, ball: impl Fn(usize) -> u32) {
        for group in slots.start / ABREAST..slots.end.div_ceil(ABREAST).min(WIDTH / ABREAST) {
            for (slot, sum) in distances(simd, rows, leaf, group).into_iter().enumerate() {
                self.ball = sum.simd_lt(self.best).select(u32x16::splat(simd, ball(group * ABREAST + slot)), self.ball);
                self.runner_up = self.runner_up.min(sum.max(self.best));
                self.best = self.best.min(sum);
            }
        }
    }

    /// Meets exemplars by age.
    #[inline(always)]
    fn meet_aged(&mut self, simd: S, index: &Index, rows: &[Lanes], balls: Range<usize>) {
        for leaf in balls.start / WIDTH..balls.end.div_ceil(WIDTH) {
            let (base, coordinates) = (leaf * WIDTH, &index.by_age[leaf * rows.len()..][..rows.len()]);
            let slots = balls.start.saturating_sub(base)..balls.end - base;
            self.meet(simd, rows, coordinates, slots, |slot| (base + slot) as u32);
        }
    }
}

/// One lane of a finished walk.
#[derive(Clone, Copy, Default)]
struct Lead {
    ball: u32,
    best: f32,
    runner_up: f32,
    horizon: f32,
}

/// Some consecutive rows, mirrored.
pub(crate) struct Packets<'a> {
    index: &'a Index,
    points: &'a Points,
    first: usize,
    dims: usize,
    mirrored: Vec<f32>,
    margins: Vec<f32>,
    /// The packet in hand: one coordinate of its rows in each.
    lanes: Vec<Lanes>,
}

impl<'a> Packets<'a> {
    #[inline(always)]
    pub(crate) fn new(index: &'a Index, points: &'a Points, rows: Range<usize>) -> Self {
        let dims = index.mirror.dims();
        let (mut mirrored, mut margins) = (vec![0.0; rows.len() * dims], vec![0.0; rows.len()]);
        index.mirror.reflect_plain(points.values(rows.clone()), dims, &mut mirrored, &mut margins);
        Self { index, points, first: rows.start, dims, mirrored, margins, lanes: vec![Lanes([0.0; WIDTH]); dims] }
    }

    /// Takes up to sixteen rows in hand, and returns their margins. Spare lanes repeat the first row.
    #[inline(always)]
    fn load<S: Simd>(&mut self, simd: S, rows: &[u32]) -> f32x16<S> {
        let (mut margins, mut points) = ([0.0; WIDTH], [&[][..]; WIDTH]);
        for lane in 0..WIDTH {
            let row = *rows.get(lane).unwrap_or(&rows[0]) as usize;
            (margins[lane], points[lane]) = (self.margins[row], &self.mirrored[row * self.dims..][..self.lanes.len()]);
        }
        for (axis, lanes) in self.lanes.iter_mut().enumerate() {
            lanes.0.iter_mut().zip(points).for_each(|(lane, point)| *lane = point[axis]);
        }
        f32x16::load_array(simd, margins)
    }

    /// For each row, a leaf near it: the one reached by always taking the child with the closest centre.
    #[inline(always)]
    fn homes<S: Simd>(&self, simd: S) -> Vec<u32> {
        let (tree, dims) = (&self.index.tree, self.dims);
        let mut homes = vec![0; self.margins.len()];
        // A level at a time, so that no row waits for the step before.
        let mut under_way: Vec<u32> = (0..homes.len() as u32).collect();
        while !under_way.is_empty() {
            let mut remaining = 0;
            for at in 0..under_way.len() {
                let row = under_way[at] as usize;
                let (node, mut sum) = (homes[row] as usize, f32x16::splat(simd, 0.0));
                for (centres, &value) in tree.centres[node * dims..][..dims].iter().zip(&self.mirrored[row * dims..]) {
                    let gap = f32x16::load_array_ref(simd, &centres.0) - value;
                    sum = gap.mul_add(gap, sum);
                }
                homes[row] = tree.nodes[node].ids[least(sum, tree.nodes[node].used)];
                under_way[remaining] = row as u32;
                remaining += usize::from(homes[row] & LEAF == 0);
            }
            under_way.truncate(remaining);
        }
        homes
    }

    /// The rows, sorted by their homes. Leaves are numbered so that neighbours follow one another.
    fn in_order(&self, homes: &[u32]) -> Vec<u32> {
        let mut starts = vec![0u32; self.index.tree.leaves.len() + 1];
        homes.iter().for_each(|home| starts[(home & !LEAF) as usize + 1] += 1);
        (1..starts.len()).for_each(|leaf| starts[leaf] += starts[leaf - 1]);
        let mut order = vec![0; homes.len()];
        for (row, home) in (0..).zip(homes) {
            let next = &mut starts[(home & !LEAF) as usize];
            order[*next as usize] = row;
            *next += 1;
        }
        order
    }

    /// Gives each row the hit that [`Search::all`] would. The rule is `Nearest` or `Any`.
    #[inline(always)]
    pub(crate) fn search<S: Simd>(&mut self, simd: S, rule: Rule, hits: &mut [Hit]) {
        let (index, homes) = (self.index, self.homes(simd));
        let (mut pending, mut visited, mut leads) = (Vec::new(), Vec::new(), vec![Lead::default(); hits.len()]);
        for rows in self.in_order(&homes).chunks(WIDTH) {
            let margins = self.load(simd, rows);
            visited.clear();
            visited.extend(rows.iter().map(|&row| homes[row as usize]));
            visited.dedup();
            let (found, horizon) = self.walk(simd, rule, margins, &visited, &mut pending);
            let [best, runner_up, horizon] = [found.best.to_array(), found.runner_up.to_array(), horizon.to_array()];
            for (lane, (&row, ball)) in rows.iter().zip(found.ball.to_array()).enumerate() {
                leads[row as usize] =
                    Lead { ball, best: best[lane], runner_up: runner_up[lane], horizon: horizon[lane] };
            }
        }

        // In the rows' own order, since their f64 coordinates have left the cache.
        let mut single = Search::new(index, rule);
        for (row, ((out, lead), &margin)) in (self.first..).zip(hits.iter_mut().zip(leads).zip(&self.margins)) {
            let point = self.points.row(row);
            let in_reach = lead.ball != u32::MAX && lead.best <= index.mirror.limit(index.squared_radius, margin);
            let hit = if in_reach { index.judge(point, lead.ball) } else { Hit::MISS };
            let limit = index.mirror.limit(if hit.is_miss() { index.squared_radius } else { hit.squared }, margin);
            let unrivalled = limit < lead.runner_up && limit <= lead.horizon;
            let stands = unrivalled || (rule == Rule::Any && !hit.is_miss());
            *out = if stands { hit } else { single.all(simd, index, point) };
        }
    }

    /// Meets every exemplar that matters to the packet in hand. Those left out lie beyond the returned horizon.
    #[inline(always)]
    fn walk<S: Simd>(
        &self,
        simd: S,
        rule: Rule,
        margins: f32x16<S>,
        homes: &[u32],
        pending: &mut Vec<u32>,
    ) -> (Found<S>, f32x16<S>) {
        let (index, tree, dims) = (self.index, &self.index.tree, self.dims);
        let radius = index.mirror.limit(index.squared_radius, 0.0);
        let mut found = Found::nothing(simd);
        found.meet_aged(simd, index, &self.lanes, index.unindexed());
        // The stack is worked from its end: first the homes, which give the lanes something to beat, then the root.
        pending.clear();
        pending.push(0);
        pending.extend(homes);
        loop {
            let horizon = match rule {
                Rule::Any => found.best.simd_lt(0.99 * radius).select(f32x16::splat(simd, -1.0), margins + radius),
                _ => (margins + radius).min(found.best.mul_add(1.01, margins * 4.0)),
            };
            let Some(child) = pending.pop() else { return (found, horizon) };
            let at = (child & !LEAF) as usize;
            if child & LEAF != 0 {
                let (leaf, coordinates) = (&tree.leaves[at], &tree.coordinates[at * dims..][..dims]);
                found.meet(simd, &self.lanes, coordinates, 0..leaf.used.count_ones() as usize, |slot| leaf.ids[slot]);
                continue;
            }
            let (node, mut reached) = (&tree.nodes[at], self.reached(simd, at, horizon));
            while reached != 0 {
                let child = node.ids[reached.trailing_zeros() as usize % WIDTH];
                if !homes.contains(&child) {
                    pending.push(child);
                }
                reached &= reached - 1;
            }
        }
    }

    /// A bit for each child of a node that may hold an exemplar within some lane's horizon.
    ///
    /// In many dimensions a box is mostly corners, so each child first has to pass as a ball, which also costs less.
    #[inline(always)]
    fn reached<S: Simd>(&self, simd: S, node: usize, horizon: f32x16<S>) -> u32 {
        let (tree, dims) = (&self.index.tree, self.dims);
        // A lane that is done has a horizon below 0, whose root compares with nothing.
        let (sight, used, mut reached) = (horizon.sqrt() * ROUNDED_UP, tree.nodes[node].used, 0);
        for group in 0..(used.count_ones() as usize).div_ceil(ABREAST).min(WIDTH / ABREAST) {
            let sums = distances(simd, &self.lanes, &tree.centres[node * dims..][..dims], group);
            for (slot, sum) in (group * ABREAST..).zip(sums) {
                let reach = sight + tree.reaches[node].0[slot];
                reached |= u32::from(sum.simd_le(reach * reach).any_true()) << slot;
            }
        }
        let mut open = reached & used;
        while open != 0 {
            let (slot, mut sum) = (open.trailing_zeros() as usize % WIDTH, f32x16::splat(simd, 0.0));
            for (row, [low, high]) in self.lanes.iter().zip(&tree.boxes[node * dims..][..dims]) {
                let row = f32x16::load_array_ref(simd, &row.0);
                let gap = row.max(low.0[slot]).min(high.0[slot]) - row;
                sum = gap.mul_add(gap, sum);
            }
            reached ^= u32::from(!sum.simd_le(horizon).any_true()) << slot;
            open &= open - 1;
        }
        reached & used
    }

    /// The rows for which one of the exemplars `balls` might be nearer than their hit.
    #[inline(always)]
    pub(crate) fn challenged<S: Simd>(&mut self, simd: S, balls: Range<usize>, hits: &[Hit]) -> Vec<usize> {
        let mut challenged = Vec::new();
        for (start, hits) in (0..).step_by(WIDTH).zip(hits.chunks(WIDTH)) {
            let rows: [u32; WIDTH] = std::array::from_fn(|lane| (start + lane) as u32);
            let margins = self.load(simd, &rows[..hits.len()]).to_array();
            let mut found = Found::nothing(simd);
            found.meet_aged(simd, self.index, &self.lanes, balls.clone());
            for (lane, (hit, best)) in hits.iter().zip(found.best.to_array()).enumerate() {
                if best <= self.index.mirror.limit(hit.squared, margins[lane]) {
                    challenged.push(start + lane);
                }
            }
        }
        challenged
    }
}
