//! The search for one row's exemplar.

use std::ops::Range;

use fearless_simd::{Simd, f32x16, prelude::*};

use super::tree::{LEAF, Slots};
use super::{Index, Vector, WIDTH};

/// Under `First`, this many of the oldest exemplars are tried in order before the tree: they lie where rows are dense.
const OLDEST: usize = 8 * WIDTH;
/// A long sum is abandoned, if every lane is already too far, after each run of this many coordinates.
const RUN: usize = 64;

/// Which of the exemplars within the radius a row wants.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rule {
    Any,
    First,
    Nearest,
}

/// An exemplar and the squared distance to it.
#[derive(Clone, Copy)]
pub(crate) struct Hit {
    pub(crate) ball: u32,
    pub(crate) squared: f64,
}

impl Hit {
    pub(crate) const MISS: Hit = Hit { ball: u32::MAX, squared: f64::INFINITY };

    pub(crate) fn is_miss(self) -> bool {
        self.ball == u32::MAX
    }
}

/// A search in progress, with buffers that serve one row after another.
pub(crate) struct Search {
    rule: Rule,
    point_f32: Vec<f32>,
    /// The children of the tree that are yet to be visited, each with the squared distance to its box.
    pending: Vec<(f32, u32)>,
    margin: f32,
    /// An exemplar that is farther than this in f32 cannot be preferred to `best`.
    limit: f32,
    best: Hit,
}

impl Search {
    pub(crate) fn new(index: &Index, rule: Rule) -> Self {
        let point_f32 = vec![0.0; index.f32_space.dims()];
        Self { rule, point_f32, pending: Vec::new(), margin: 0.0, limit: 0.0, best: Hit::MISS }
    }

    /// Searches every exemplar.
    #[inline(always)]
    pub(crate) fn all<S: Simd>(&mut self, simd: S, index: &Index, point: &[f64]) -> Hit {
        self.begin(index, point, Hit::MISS);
        // Step 1: under `First`, the oldest exemplars, which settle most rows.
        let oldest = if self.rule == Rule::First { OLDEST.min(index.len()) } else { 0 };
        self.scan(simd, index, point, 0..oldest);
        // Step 2: the tree.
        if !self.settled() && index.tree.len > oldest {
            self.descend(simd, index, point);
        }
        // Step 3: the exemplars that are younger than the tree.
        self.scan(simd, index, point, index.tree.len.max(oldest)..index.len());
        self.best
    }

    /// Searches the exemplars `balls`, all younger than `known`, for one to prefer to it.
    #[inline(always)]
    pub(crate) fn among<S: Simd>(
        &mut self,
        simd: S,
        index: &Index,
        point: &[f64],
        balls: Range<usize>,
        known: Hit,
    ) -> Hit {
        self.begin(index, point, known);
        self.scan(simd, index, point, balls);
        self.best
    }

    #[inline(always)]
    fn begin(&mut self, index: &Index, point: &[f64], known: Hit) {
        self.margin = index.f32_space.convert(point, &mut self.point_f32);
        self.limit = index.f32_space.limit(known.squared.min(index.squared_radius), self.margin);
        self.best = known;
    }

    /// Whether no younger exemplar can replace the best so far.
    #[inline(always)]
    fn settled(&self) -> bool {
        self.rule != Rule::Nearest && !self.best.is_miss()
    }

    /// Meets the exemplars `balls` in order of age, a leaf at a time.
    #[inline(always)]
    fn scan<S: Simd>(&mut self, simd: S, index: &Index, point: &[f64], balls: Range<usize>) {
        let dims = self.point_f32.len();
        let mut next = balls.start;
        while next < balls.end && !self.settled() {
            let base = next - next % WIDTH;
            // A bit for each slot of this leaf that is one of `balls`.
            let used = (1 << (balls.end - base).min(WIDTH)) - (1 << (next - base));
            let distances = self.to_leaf(simd, index, &index.by_age[base / WIDTH * dims..][..dims]);
            let mut near = self.within(distances, used);
            while near != 0 && !self.settled() {
                let slot = self.pick(distances, near);
                // A hit can tighten the limit, so the other slots are tested again after it.
                self.consider(index, point, (base + slot) as u32);
                near = self.within(distances, near & !(1 << slot));
            }
            next = base + WIDTH;
        }
    }

    /// Walks the tree depth first, and skips each box that is beyond the limit.
    #[inline(always)]
    fn descend<S: Simd>(&mut self, simd: S, index: &Index, point: &[f64]) {
        let tree = &index.tree;
        let dims = self.point_f32.len();
        self.pending.clear();
        self.pending.push((0.0, 0));
        while let Some((distance, child)) = self.pending.pop() {
            // The limit may have tightened since this child was stacked.
            if distance > self.limit {
                continue;
            }
            let at = (child & !LEAF) as usize;
            if child & LEAF == 0 {
                let distances = self.to_boxes(simd, index, &tree.boxes[at * dims..][..dims]);
                self.defer(distances, &tree.nodes[at]);
                continue;
            }
            let distances = self.to_leaf(simd, index, &tree.coordinates[at * dims..][..dims]);
            let mut near = self.within(distances, tree.leaves[at].used);
            while near != 0 {
                let slot = self.pick(distances, near);
                self.consider(index, point, tree.leaves[at].ids[slot]);
                if self.rule == Rule::Any && self.settled() {
                    return;
                }
                near = self.within(distances, near & !(1 << slot));
            }
        }
    }

    /// Queues the children that are in reach, so that the closest comes out first.
    #[inline(always)]
    fn defer<S: Simd>(&mut self, distances: f32x16<S>, node: &Slots) {
        let near = self.within(distances, node.used);
        if near == 0 {
            return;
        }
        let closest = least(distances, near);
        let distances = distances.to_array();
        let mut others = near & !(1 << closest);
        while others != 0 {
            let slot = others.trailing_zeros() as usize % WIDTH;
            self.pending.push((distances[slot], node.ids[slot]));
            others &= others - 1;
        }
        self.pending.push((distances[closest], node.ids[closest]));
    }

    /// The slot among `near` to judge next: the closest under `Nearest`, as it tightens the limit most.
    #[inline(always)]
    fn pick<S: Simd>(&self, distances: f32x16<S>, near: u32) -> usize {
        if self.rule == Rule::Nearest { least(distances, near) } else { near.trailing_zeros() as usize % WIDTH }
    }

    /// A bit for each of `slots` whose distance is within the limit.
    #[inline(always)]
    fn within<S: Simd>(&self, distances: f32x16<S>, slots: u32) -> u32 {
        distances.simd_le(self.limit).to_bitmask() as u32 & slots
    }

    /// Has f64 judge an exemplar, and keeps it if the rule prefers it to the best so far.
    #[inline(always)]
    fn consider(&mut self, index: &Index, point: &[f64], ball: u32) {
        if self.rule == Rule::First && ball > self.best.ball {
            return;
        }
        let hit = index.judge(point, ball);
        if self.rule != Rule::Nearest && !hit.is_miss() {
            self.best = hit;
        } else if (hit.squared, hit.ball) < (self.best.squared, self.best.ball) {
            self.best = hit;
            self.limit = index.f32_space.limit(hit.squared, self.margin);
        }
    }

    #[inline(always)]
    fn to_leaf<S: Simd>(&self, simd: S, index: &Index, leaf: &[Vector]) -> f32x16<S> {
        self.sum_of_squares(
            simd,
            index,
            leaf,
            #[inline(always)]
            |vector, x| f32x16::load_array_ref(simd, &vector.0) - x,
        )
    }

    #[inline(always)]
    fn to_boxes<S: Simd>(&self, simd: S, index: &Index, boxes: &[[Vector; 2]]) -> f32x16<S> {
        self.sum_of_squares(
            simd,
            index,
            boxes,
            #[inline(always)]
            |[low, high], x| f32x16::load_array_ref(simd, &low.0).max(x).min(f32x16::load_array_ref(simd, &high.0)) - x,
        )
    }

    /// Sums the squared `gap`s over the coordinates. The result may fall short, but only where it is past the limit.
    ///
    /// Unlike [`row_to_leaf`](super::distance::row_to_leaf), it serves categories and rows of any width.
    #[inline(always)]
    fn sum_of_squares<S: Simd, T>(
        &self,
        simd: S,
        index: &Index,
        coordinates: &[T],
        gap: impl Fn(&T, f32x16<S>) -> f32x16<S>,
    ) -> f32x16<S> {
        let differences = index.f32_space.difference_dims();
        // Two sums, so that each multiply-add need not wait for the one before.
        let mut even = f32x16::splat(simd, 0.0);
        let mut odd = f32x16::splat(simd, 0.0);
        // Step 1: the codes. They are whole numbers, so a gap cut off at 1 is 1 for a mismatch and 0 for a match.
        for ((item, &x), &weight) in
            coordinates[differences..].iter().zip(&self.point_f32[differences..]).zip(&index.f32_space.weights)
        {
            odd = gap(item, f32x16::splat(simd, x)).abs().min(1.0).mul_add(weight, odd);
        }
        // Step 2: the differences, two at a time.
        let (pairs, last) = coordinates[..differences].as_chunks::<2>();
        let (xs, last_x) = self.point_f32[..differences].as_chunks::<2>();
        for (done, ([a, b], [x, y])) in pairs.iter().zip(xs).enumerate() {
            let first = gap(a, f32x16::splat(simd, *x));
            let second = gap(b, f32x16::splat(simd, *y));
            even = first.mul_add(first, even);
            odd = second.mul_add(second, odd);
            if done % (RUN / 2) == RUN / 2 - 1 && self.within(even + odd, u32::MAX) == 0 {
                return even + odd;
            }
        }
        // Step 3: the last difference, if their number is odd.
        if let ([item], [x]) = (last, last_x) {
            let gap = gap(item, f32x16::splat(simd, *x));
            even = gap.mul_add(gap, even);
        }
        even + odd
    }
}

/// The slot with the least distance, among `slots`, which are not empty.
#[inline(always)]
fn least<S: Simd>(distances: f32x16<S>, slots: u32) -> usize {
    let simd = distances.simd;
    let chosen = fearless_simd::mask32x16::from_bitmask(simd, u64::from(slots));
    let minimum = chosen.select(distances, f32x16::splat(simd, f32::INFINITY)).reduce_min();
    (distances.simd_eq(minimum).to_bitmask() as u32 & slots).trailing_zeros() as usize % WIDTH
}
