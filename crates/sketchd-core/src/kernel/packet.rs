//! Searching for sixteen rows at once.
//!
//! A search for one row spends its time on branches. Here rows that lie close together share a walk through the
//! tree, one to each lane of a vector. Such rows are a *packet*. A row's answer stands only if the runner-up is
//! provably farther; other rows are left to [`Search`].

use std::ops::Range;

use fearless_simd::{Simd, f32x16, prelude::*, u32x16};

use super::distance::{ABREAST, packet_to_box, packet_to_group, row_to_leaf};
use super::margins::{ROUNDED_UP, WELL_INSIDE};
use super::search::least;
use super::tree::LEAF;
use super::{F32Space, Hit, Index, Rule, Search, Vector, WIDTH};
use crate::Points;

/// The horizon of a row that needs no more exemplars. No squared distance is within it, and its root is NaN, which
/// compares with nothing.
const DONE: f32 = -1.0;

/// What each row of a packet has found so far. Distances are squared, and in f32.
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
    fn meet(&mut self, simd: S, rows: &[Vector], leaf: &[Vector], slots: Range<usize>, ball: impl Fn(usize) -> u32) {
        for group in slots.start / ABREAST..slots.end.div_ceil(ABREAST).min(WIDTH / ABREAST) {
            for (slot, sum) in packet_to_group(simd, rows, leaf, group).into_iter().enumerate() {
                self.ball = sum.simd_lt(self.best).select(u32x16::splat(simd, ball(group * ABREAST + slot)), self.ball);
                // Of the newcomer and the best so far, the loser may be the new runner-up.
                self.runner_up = self.runner_up.min(sum.max(self.best));
                self.best = self.best.min(sum);
            }
        }
    }

    /// Meets exemplars by age.
    #[inline(always)]
    fn meet_aged(&mut self, simd: S, index: &Index, rows: &[Vector], balls: Range<usize>) {
        for leaf in balls.start / WIDTH..balls.end.div_ceil(WIDTH) {
            let base = leaf * WIDTH;
            let coordinates = &index.by_age[leaf * rows.len()..][..rows.len()];
            let slots = balls.start.saturating_sub(base)..balls.end - base;
            self.meet(simd, rows, coordinates, slots, |slot| (base + slot) as u32);
        }
    }
}

/// What one row found in a finished walk.
#[derive(Clone, Copy, Default)]
struct Lead {
    ball: u32,
    best: f32,
    runner_up: f32,
    /// Every exemplar that the walk left out is farther than this.
    horizon: f32,
}

/// Some consecutive rows, copied to f32.
pub(crate) struct Packets<'a> {
    index: &'a Index,
    points: &'a Points,
    first: usize,
    dims: usize,
    points_f32: Vec<f32>,
    margins: Vec<f32>,
    /// The packet in hand: one coordinate of its rows in each.
    packet: Vec<Vector>,
}

impl<'a> Packets<'a> {
    #[inline(always)]
    pub(crate) fn new(index: &'a Index, points: &'a Points, rows: Range<usize>) -> Self {
        let dims = index.f32_space.dims();
        let mut points_f32 = vec![0.0; rows.len() * dims];
        let mut margins = vec![0.0; rows.len()];
        index.f32_space.convert_all(points.values(rows.clone()), dims, &mut points_f32, &mut margins);
        Self { index, points, first: rows.start, dims, points_f32, margins, packet: vec![Vector([0.0; WIDTH]); dims] }
    }

    /// Takes up to sixteen rows in hand, and returns their margins. Spare lanes repeat the first row.
    #[inline(always)]
    fn load<S: Simd>(&mut self, simd: S, rows: &[u32]) -> f32x16<S> {
        let mut margins = [0.0; WIDTH];
        let mut points = [&[][..]; WIDTH];
        for slot in 0..WIDTH {
            let row = *rows.get(slot).unwrap_or(&rows[0]) as usize;
            margins[slot] = self.margins[row];
            points[slot] = &self.points_f32[row * self.dims..][..self.packet.len()];
        }
        for (axis, vector) in self.packet.iter_mut().enumerate() {
            vector.0.iter_mut().zip(points).for_each(|(value, point)| *value = point[axis]);
        }
        f32x16::load_array(simd, margins)
    }

    /// For each row, a leaf near it: the one reached by always taking the child with the closest centre.
    #[inline(always)]
    fn homes<S: Simd>(&self, simd: S) -> Vec<u32> {
        let tree = &self.index.tree;
        let dims = self.dims;
        let mut homes = vec![0; self.margins.len()];
        // A level at a time, so that no row waits for the step before.
        let mut under_way: Vec<u32> = (0..homes.len() as u32).collect();
        while !under_way.is_empty() {
            let mut remaining = 0;
            for at in 0..under_way.len() {
                let row = under_way[at] as usize;
                let node = homes[row] as usize;
                let distances = row_to_leaf(simd, &self.points_f32[row * dims..], &tree.centres[node * dims..][..dims]);
                homes[row] = tree.nodes[node].ids[least(distances, tree.nodes[node].used)];
                // Without a branch: a row that has reached a leaf is overwritten by the next.
                under_way[remaining] = row as u32;
                remaining += usize::from(homes[row] & LEAF == 0);
            }
            under_way.truncate(remaining);
        }
        homes
    }

    /// The rows, sorted by their homes. Leaves are numbered so that neighbours follow one another.
    fn in_order(&self, homes: &[u32]) -> Vec<u32> {
        // A counting sort: count each leaf's rows, sum the counts into starting positions, and deal the rows out.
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
        let index = self.index;
        // Step 1: find a leaf near each row. Rows with the same home, or neighbouring ones, make a tight packet.
        let homes = self.homes(simd);

        // Step 2: walk the tree once for each packet, and note what each of its rows found.
        let mut pending = Vec::new();
        let mut visited = Vec::new();
        let mut leads = vec![Lead::default(); hits.len()];
        for rows in self.in_order(&homes).chunks(WIDTH) {
            let margins = self.load(simd, rows);
            visited.clear();
            visited.extend(rows.iter().map(|&row| homes[row as usize]));
            visited.dedup();
            let (found, horizon) = self.walk(simd, rule, margins, &visited, &mut pending);
            let best = found.best.to_array();
            let runner_up = found.runner_up.to_array();
            let horizon = horizon.to_array();
            for (slot, (&row, ball)) in rows.iter().zip(found.ball.to_array()).enumerate() {
                leads[row as usize] =
                    Lead { ball, best: best[slot], runner_up: runner_up[slot], horizon: horizon[slot] };
            }
        }

        // Step 3: f64 judges each row's best. This goes in the rows' own order, since their f64 coordinates have left
        // the cache.
        let mut single = Search::new(index, rule);
        for (row, ((out, lead), &margin)) in (self.first..).zip(hits.iter_mut().zip(leads).zip(&self.margins)) {
            let point = self.points.row(row);
            let in_reach = lead.ball != u32::MAX && lead.best <= index.f32_space.limit(index.squared_radius, margin);
            let hit = if in_reach { index.judge(point, lead.ball) } else { Hit::MISS };
            // An exemplar that could change the verdict would lie within this limit. There is none if the runner-up
            // and all that the walk left out lie beyond it.
            let limit = index.f32_space.limit(if hit.is_miss() { index.squared_radius } else { hit.squared }, margin);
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
        let index = self.index;
        let tree = &self.index.tree;
        let dims = self.dims;
        let radius = index.f32_space.limit(index.squared_radius, 0.0);
        let mut found = Found::nothing(simd);
        // The youngest exemplars are not in the tree.
        found.meet_aged(simd, index, &self.packet, index.unindexed());
        // The stack is worked from its end: first the homes, which give the rows something to beat, then the root.
        pending.clear();
        pending.push(0);
        pending.extend(homes);
        loop {
            // How far each row still has to look. It only shrinks, so what was skipped earlier stays beyond it.
            let horizon = match rule {
                Rule::Any => {
                    found.best.simd_lt(WELL_INSIDE * radius).select(f32x16::splat(simd, DONE), margins + radius)
                }
                _ => (margins + radius).min(F32Space::rivals_within_each(found.best, margins)),
            };
            let Some(child) = pending.pop() else { return (found, horizon) };
            let at = (child & !LEAF) as usize;
            if child & LEAF != 0 {
                let leaf = &tree.leaves[at];
                let coordinates = &tree.coordinates[at * dims..][..dims];
                found.meet(simd, &self.packet, coordinates, 0..leaf.used.count_ones() as usize, |slot| leaf.ids[slot]);
                continue;
            }
            // A node: stack each child that some row can reach, except the homes, which have been met.
            let node = &tree.nodes[at];
            let mut reached = self.reached(simd, at, horizon);
            while reached != 0 {
                let child = node.ids[reached.trailing_zeros() as usize % WIDTH];
                if !homes.contains(&child) {
                    pending.push(child);
                }
                reached &= reached - 1;
            }
        }
    }

    /// A bit for each child of a node that may hold an exemplar within some row's horizon.
    ///
    /// In many dimensions a box is mostly corners, so each child first has to pass as a ball, which also costs less.
    #[inline(always)]
    fn reached<S: Simd>(&self, simd: S, node: usize, horizon: f32x16<S>) -> u32 {
        let tree = &self.index.tree;
        let dims = self.dims;
        // Step 1: a row reaches a ball if the centre is no farther than the row's sight and the ball's radius together.
        let sight = horizon.sqrt() * ROUNDED_UP;
        let used = tree.nodes[node].used;
        let mut reached = 0;
        for group in 0..(used.count_ones() as usize).div_ceil(ABREAST).min(WIDTH / ABREAST) {
            let sums = packet_to_group(simd, &self.packet, &tree.centres[node * dims..][..dims], group);
            for (slot, sum) in (group * ABREAST..).zip(sums) {
                let reach = sight + tree.reaches[node].0[slot];
                reached |= u32::from(sum.simd_le(reach * reach).any_true()) << slot;
            }
        }
        // Step 2: clear the bit of each of those children whose box is beyond every row's horizon.
        let mut open = reached & used;
        while open != 0 {
            let slot = open.trailing_zeros() as usize % WIDTH;
            let distances = packet_to_box(simd, &self.packet, &tree.boxes[node * dims..][..dims], slot);
            reached ^= u32::from(!distances.simd_le(horizon).any_true()) << slot;
            open &= open - 1;
        }
        reached & used
    }

    /// The rows for which one of the exemplars `balls` might be nearer than their hit.
    #[inline(always)]
    pub(crate) fn challenged<S: Simd>(&mut self, simd: S, balls: Range<usize>, hits: &[Hit]) -> Vec<usize> {
        let mut challenged = Vec::new();
        for (start, hits) in (0..).step_by(WIDTH).zip(hits.chunks(WIDTH)) {
            let rows: [u32; WIDTH] = std::array::from_fn(|slot| (start + slot) as u32);
            let margins = self.load(simd, &rows[..hits.len()]).to_array();
            let mut found = Found::nothing(simd);
            found.meet_aged(simd, self.index, &self.packet, balls.clone());
            for (slot, (hit, best)) in hits.iter().zip(found.best.to_array()).enumerate() {
                if best <= self.index.f32_space.limit(hit.squared, margins[slot]) {
                    challenged.push(start + slot);
                }
            }
        }
        challenged
    }
}
