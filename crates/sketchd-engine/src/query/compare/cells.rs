//! The cells that a column's values are gathered in, and how they are cut finer.

use sketchd_core::{Cell, Sizes, Split, largest_gap};

use super::findings::Finding;
use super::sides::Picked;
use crate::query::cuts::Cuts;

/// The distance falls short of the true one by at most this.
pub(super) const TOLERANCE: f64 = 0.004;
/// An interval is cut into so many cells. More would not stay in a core's cache.
pub(super) const FEWEST_CELLS: usize = 32;
pub(super) const MOST_CELLS: usize = 4096;
/// A pass cuts at most so many of a column's cells. That is all that can hide more than the tolerance.
const MOST_CUT: usize = (2.0 / TOLERANCE) as usize;

/// The values that a pass has put in one cell.
#[derive(Clone, Copy)]
struct Gathered {
    low: f64,
    high: f64,
    weights: [f64; 2],
}

impl Gathered {
    const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY, weights: [0.0; 2] };

    #[inline(always)]
    fn add(&mut self, other: Self) {
        self.low = if other.low < self.low { other.low } else { self.low };
        self.high = if other.high > self.high { other.high } else { self.high };
        self.weights = [self.weights[0] + other.weights[0], self.weights[1] + other.weights[1]];
    }
}

/// An interval that is cut into cells.
#[derive(Clone, Copy)]
struct Branch {
    cuts: Cuts,
    first_cell: usize,
    cells: usize,
}

impl Branch {
    #[inline(always)]
    fn cell(self, value: f64) -> usize {
        self.first_cell + self.cuts.place(value).min(self.cells - 1)
    }
}

/// The cells of one column, as a tree.
pub(super) struct Tree {
    pub column: usize,
    /// The first is the root.
    branches: Vec<Branch>,
    /// For each cell, the branch that cuts it finer, or 0.
    finer: Vec<u32>,
    /// A power of two that keeps sums of values from overflowing.
    shrink: f64,
}

/// What a pass makes of one column.
#[derive(Clone)]
pub(super) struct Counted {
    cells: Vec<Gathered>,
    /// Of the finite values, each times its weight and the tree's `shrink`.
    sums: [f64; 2],
    missing: Split,
    /// Minus infinity, and infinity.
    infinite: [Split; 2],
}

impl Counted {
    pub fn bytes(&self) -> usize {
        size_of_val(&self.cells[..])
    }

    pub fn merge(&mut self, later: Self) {
        self.cells.iter_mut().zip(later.cells).for_each(|(cell, more)| cell.add(more));
        self.missing += later.missing;
        for at in 0..2 {
            self.sums[at] += later.sums[at];
            self.infinite[at] += later.infinite[at];
        }
    }
}

impl Tree {
    pub fn new(column: usize, (low, high): (f64, f64), (cuts, cells): (Cuts, usize)) -> Self {
        let shrink = (-low.abs().max(high.abs()).log2().ceil()).clamp(-1022.0, 0.0).exp2();
        let mut tree = Self { column, branches: Vec::new(), finer: Vec::new(), shrink };
        tree.add_branch(cuts, cells);
        tree
    }

    fn add_branch(&mut self, cuts: Cuts, cells: usize) {
        self.branches.push(Branch { cuts, first_cell: self.finer.len(), cells });
        self.finer.resize(self.finer.len() + cells, 0);
    }

    #[inline(always)]
    fn cell(&self, value: f64) -> usize {
        let mut cell = self.branches[0].cell(value);
        while self.finer[cell] != 0 {
            cell = self.branches[self.finer[cell] as usize].cell(value);
        }
        cell
    }

    pub fn empty(&self) -> Counted {
        let cells = vec![Gathered::EMPTY; self.finer.len()];
        Counted { cells, sums: [0.0; 2], missing: Split::default(), infinite: [Split::default(); 2] }
    }

    pub fn count(&self, counted: &mut Counted, values: &[f64], picked: &[Picked], weights: Option<&[f64]>) {
        // Each loop is compiled apart, so that the commonest one tests for neither weights nor finer cells.
        match (self.branches[0], self.branches.len(), weights) {
            (Branch { cuts: cuts @ Cuts::Outwards { .. }, .. }, 1, None) => {
                self.count_with(counted, values, picked, None, |value| cuts.place(value));
            }
            _ => self.count_with(counted, values, picked, weights, |value| self.cell(value)),
        }
    }

    #[inline(always)]
    fn count_with(
        &self,
        counted: &mut Counted,
        values: &[f64],
        picked: &[Picked],
        weights: Option<&[f64]>,
        cell: impl Fn(f64) -> usize,
    ) {
        let Counted { cells, sums, missing, infinite } = counted;
        let (cells, shrink) = (&mut cells[..], self.shrink);
        let mut sum = [0.0; 2];
        for &row in picked {
            let value = values[row.position()];
            if value.is_finite() {
                let weights =
                    weights.map_or(row.sides(), |weights| row.sides().map(|side| side * weights[row.position()]));
                cells[cell(value)].add(Gathered { low: value, high: value, weights });
                sum = [0, 1].map(|side| sum[side] + weights[side] * (value * shrink));
            } else if value.is_nan() {
                *missing += row.split(weights);
            } else {
                infinite[usize::from(value > 0.0)] += row.split(weights);
            }
        }
        *sums = [sums[0] + sum[0], sums[1] + sum[1]];
    }

    /// The distance, if no cell can hide one that is larger by more than `tolerance`. Else it cuts those that can.
    pub fn settle(&mut self, counted: &Counted, tolerance: f64, by_width: bool) -> Option<f64> {
        let gathered = &counted.cells;
        let mut filled: Vec<usize> = (0..gathered.len()).filter(|&at| gathered[at].low <= gathered[at].high).collect();
        filled.sort_by(|&a, &b| gathered[a].low.total_cmp(&gathered[b].low));
        let [below, above] = counted.infinite.map(|split| Cell { weights: [split.a, split.b], is_point: true });
        let finite = filled
            .iter()
            .map(|&at| Cell { weights: gathered[at].weights, is_point: gathered[at].low == gathered[at].high });
        let cells: Vec<Cell> = [below].into_iter().chain(finite).chain([above]).collect();
        let (distance, bounds) = largest_gap(&cells);

        let bounded = filled.into_iter().zip(bounds.into_iter().skip(1));
        let mut open: Vec<(usize, f64)> = bounded.filter(|&(_, bound)| bound > distance + tolerance).collect();
        open.sort_by(|a, b| b.1.total_cmp(&a.1));
        let totals = [0, 1].map(|side| cells.iter().map(|cell| cell.weights[side]).sum::<f64>());
        for &(at, _) in open.iter().take(MOST_CUT) {
            let Gathered { low, high, weights } = gathered[at];
            let share = (weights[0] / totals[0]).min(weights[1] / totals[1]);
            let cells = ((8.0 * share / TOLERANCE) as usize).clamp(FEWEST_CELLS, MOST_CELLS);
            self.finer[at] = self.branches.len() as u32;
            self.add_branch(
                if by_width { Cuts::by_width(low, high, cells) } else { Cuts::by_key(low, high, cells) },
                cells,
            );
        }
        open.is_empty().then_some(distance)
    }

    pub fn finding(&self, counted: &Counted, distance: f64, sizes: Option<Sizes>) -> Finding {
        let mean = |side: usize| {
            let mut all = Gathered::EMPTY;
            counted.cells.iter().for_each(|&cell| all.add(cell));
            let weight = all.weights[side];
            (weight > 0.0).then(|| (counted.sums[side] / weight / self.shrink).clamp(all.low, all.high))
        };
        Finding {
            difference: sizes.map(|sizes| sizes.of_ordered(distance, counted.missing)),
            means: [mean(0), mean(1)],
            missing: counted.missing,
            ..Finding::default()
        }
    }
}
