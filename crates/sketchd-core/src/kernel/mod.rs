//! Finds a row's exemplar with vector instructions.
//!
//! Exemplars are copied to f32 (`f32_space`) and stored sixteen to a *leaf*, so that one pass over the axes gives
//! sixteen distances (`distance`). f32 only ever rules exemplars out, with an allowance for its rounding (`margins`).
//! Whatever it lets through is judged in f64 by [`Metric::squared_distance`], so the answer is the same for every
//! instruction set and thread count.
//!
//! | module | how it searches | for |
//! |---|---|---|
//! | `grid` | looks up the one leaf of the row's cell | up to three measures |
//! | `sweep` | takes all rows through the leaves, oldest first | [`Rule::First`] |
//! | `block` | cuts many rows into cells, which each meet the exemplars near them | the other rules |
//! | `search` | takes one row through the `tree` | any metric, and the close calls of the other three |
//!
//! Whatever uses vectors is `#[inline(always)]`, because only code inside `dispatch!` is compiled for the chosen
//! instructions.

mod block;
mod cell;
mod distance;
mod f32_space;
mod grid;
mod margins;
mod packed;
mod range;
mod search;
mod sweep;
mod tree;

use std::ops::Range;

use fearless_simd::{Level, Simd, f32x16, prelude::*};

use crate::{Metric, Points};
pub(crate) use block::Block;
use f32_space::F32Space;
use grid::Grid;
pub(crate) use grid::{challenged_in_grid, look_up};
use packed::Flat;
pub use range::{Bounds, bits_in_range};
pub(crate) use search::{Hit, Rule, Search};
pub(crate) use sweep::sweep;
use tree::Tree;

/// The f32 values in a vector, and so the slots of a leaf or node and the rows of a packet.
const WIDTH: usize = 16;

/// One coordinate of sixteen exemplars or boxes.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Vector([f32; WIDTH]);

impl Vector {
    #[inline(always)]
    fn load<S: Simd>(&self, simd: S) -> f32x16<S> {
        f32x16::load_array_ref(simd, &self.0)
    }
}

/// The name of the vector instructions that this CPU runs the kernels with.
pub fn instruction_set() -> &'static str {
    match Level::new() {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Level::Avx512(_) => "AVX-512",
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Level::Avx2(_) => "AVX2",
        #[cfg(target_arch = "aarch64")]
        Level::Neon(_) => "NEON",
        _ => "portable",
    }
}

/// Whether an index has a grid, or may yet get one.
enum GridState {
    /// Too few rows have been searched to repay building one.
    Waiting {
        rows_searched: usize,
    },
    Built(Grid),
    /// A grid does not suit these exemplars, and is not tried again.
    Off,
}

/// The exemplars of one fit, searchable by distance.
pub(crate) struct Index {
    metric: Metric,
    exemplars: Points,
    squared_radius: f64,
    pub(crate) level: Level,
    f32_space: F32Space,
    /// Every exemplar in order of age, as leaves. Those that the tree does not hold yet are scanned from here.
    by_age: Vec<Vector>,
    /// The same row by row, if the metric suits blocks.
    flat: Vec<f32>,
    /// The exemplars are a radius apart, so that few are in reach of any one row.
    is_spaced: bool,
    tree: Tree,
    /// Leaf visits spent outside the tree since it was built.
    visits_outside_tree: usize,
    grid: GridState,
}

impl Index {
    pub(crate) fn new(metric: Metric, radius: f64) -> Self {
        Self {
            exemplars: Points::empty(metric.dims()),
            squared_radius: radius * radius,
            level: Level::new(),
            f32_space: F32Space::new(&metric, radius),
            by_age: Vec::new(),
            flat: Vec::new(),
            is_spaced: true,
            tree: Tree::default(),
            visits_outside_tree: 0,
            grid: GridState::Waiting { rows_searched: 0 },
            metric,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.exemplars.len()
    }

    pub(crate) fn exemplars(&self) -> &Points {
        &self.exemplars
    }

    pub(crate) fn push(&mut self, point: &[f64]) {
        let dims = self.f32_space.dims();
        let slot = self.len() % WIDTH;
        if slot == 0 {
            self.by_age.resize(self.by_age.len() + dims, Vector([f32::INFINITY; WIDTH]));
        }
        let mut point_f32 = vec![0.0; dims];
        self.f32_space.convert(point, &mut point_f32);
        if self.has_plain_metric() {
            self.flat.extend(&point_f32);
        }
        let leaf = self.by_age.len() - dims;
        self.by_age[leaf..].iter_mut().zip(point_f32).for_each(|(vector, value)| vector.0[slot] = value);
        self.exemplars.push(point);
    }

    /// Rebuilds the tree if, counting the next `rows` searches, scanning outside it has cost as much as a rebuild.
    pub(crate) fn prepare(&mut self, rows: usize, rule: Rule) {
        const VISITS_PER_EXEMPLAR_BUILT: usize = 32;
        self.prepare_grid(rows);
        // Beside a grid or blocks, the tree gets only the close calls.
        let rows = if self.grid().is_some() || self.suits_blocks(rows, rule) { rows / 256 } else { rows };
        self.visits_outside_tree += rows * self.unindexed().len().div_ceil(WIDTH);
        if self.len() > 4 * WIDTH && self.visits_outside_tree > VISITS_PER_EXEMPLAR_BUILT * self.len() {
            self.tree = Tree::build(&self.f32_space, &self.exemplars, self.len());
            self.visits_outside_tree = 0;
        }
    }

    /// Starts a grid once enough rows have come to repay one, and keeps it up to date.
    fn prepare_grid(&mut self, rows: usize) {
        const ROWS_PER_EXEMPLAR_LISTED: usize = 32;
        let grid = match std::mem::replace(&mut self.grid, GridState::Off) {
            GridState::Waiting { rows_searched } => {
                let rows_searched = rows_searched + rows;
                if rows_searched <= ROWS_PER_EXEMPLAR_LISTED * (self.exemplars.len() + 64) {
                    self.grid = GridState::Waiting { rows_searched };
                    return;
                }
                Grid::new(&self.f32_space, self.squared_radius)
            }
            GridState::Built(grid) => Some(grid),
            GridState::Off => None,
        };
        let updated = grid.and_then(|grid| grid.updated(&self.f32_space, &self.exemplars));
        self.grid = updated.map_or(GridState::Off, GridState::Built);
    }

    pub(crate) fn grid(&self) -> Option<&Grid> {
        match &self.grid {
            GridState::Built(grid) => Some(grid),
            GridState::Waiting { .. } | GridState::Off => None,
        }
    }

    /// For exemplars that are not a radius apart, and would crowd the cells of a grid.
    pub(crate) fn allow_crowding(&mut self) {
        self.grid = GridState::Off;
        self.is_spaced = false;
    }

    fn has_plain_metric(&self) -> bool {
        const MOST_DIMS: usize = 2048;
        self.f32_space.difference_dims() == self.f32_space.dims() && (1..=MOST_DIMS).contains(&self.f32_space.dims())
    }

    fn flat(&self) -> Flat<'_> {
        Flat { values: &self.flat, dims: self.f32_space.dims() }
    }

    /// Whether a [`sweep`] can serve, and is worth setting up for so many rows.
    pub(crate) fn suits_sweeps(&self, rows: usize, rule: Rule) -> bool {
        // It gives up no sum early.
        const MOST_DIMS: usize = 128;
        rule == Rule::First && self.has_plain_metric() && self.f32_space.dims() <= MOST_DIMS && rows >= 8 * WIDTH
    }

    /// The same for a [`Block`].
    pub(crate) fn suits_blocks(&self, rows: usize, rule: Rule) -> bool {
        const EXEMPLARS_PER_ROW: usize = 16;
        rule != Rule::First && self.has_plain_metric() && rows >= (2 * WIDTH).max(self.len() / EXEMPLARS_PER_ROW)
    }

    #[inline(always)]
    fn is_in_reach(&self, squared: f64) -> bool {
        squared < self.squared_radius || squared == 0.0
    }

    /// f32 can misjudge a row near a boundary or a tie; f64 decides, so that every CPU agrees.
    #[inline(always)]
    fn judge(&self, point: &[f64], ball: u32) -> Hit {
        let squared = self.metric.squared_distance(point, self.exemplars.row(ball as usize));
        if self.is_in_reach(squared) { Hit { ball, squared } } else { Hit::MISS }
    }

    fn unindexed(&self) -> Range<usize> {
        self.tree.len..self.len()
    }
}
