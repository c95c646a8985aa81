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
//! | `packet` | takes sixteen neighbouring rows through the `tree` together | the other rules |
//! | `search` | takes one row through the `tree` | any metric, and the close calls of the other three |
//!
//! Whatever uses vectors is `#[inline(always)]`, because only code inside `dispatch!` is compiled for the chosen
//! instructions.

mod distance;
mod f32_space;
mod grid;
mod margins;
mod packet;
mod range;
mod search;
mod sweep;
mod tree;

use std::ops::Range;

use fearless_simd::Level;

use crate::{Metric, Points};
use f32_space::F32Space;
use grid::Grid;
pub(crate) use grid::look_up;
pub(crate) use packet::Packets;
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
        let leaf = self.by_age.len() - dims;
        self.by_age[leaf..].iter_mut().zip(point_f32).for_each(|(vector, value)| vector.0[slot] = value);
        self.exemplars.push(point);
    }

    /// Rebuilds the tree if, counting the next `rows` searches, scanning outside it has cost as much as a rebuild.
    pub(crate) fn prepare(&mut self, rows: usize) {
        const VISITS_PER_EXEMPLAR_BUILT: usize = 32;
        self.prepare_grid(rows);
        // Beside a grid, the tree gets only the close calls.
        let rows = if self.grid().is_some() { rows.div_ceil(32) } else { rows };
        self.visits_outside_tree += rows * self.unindexed().len().div_ceil(WIDTH);
        if self.len() > 4 * WIDTH && self.visits_outside_tree > VISITS_PER_EXEMPLAR_BUILT * self.len() {
            // Whole groups of four, which is how packets meet the exemplars outside it.
            self.tree = Tree::build(&self.f32_space, &self.exemplars, self.len() / 4 * 4);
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

    pub(crate) fn disable_grid(&mut self) {
        self.grid = GridState::Off;
    }

    /// Whether [`Packets`] can serve this metric, and are worth setting up for so many rows.
    pub(crate) fn suits_packets(&self, rows: usize) -> bool {
        const MOST_DIMS: usize = 128;
        self.f32_space.difference_dims() == self.f32_space.dims()
            && (1..=MOST_DIMS).contains(&self.f32_space.dims())
            && rows >= 8 * WIDTH
    }

    /// Whether so many rows lie densely enough among the tree's leaves to share their walks.
    pub(crate) fn suits_shared_walks(&self, rows: usize) -> bool {
        self.suits_packets(rows) && (1..=rows / 2).contains(&self.tree.leaves.len())
    }

    /// f32 can misjudge a row near a boundary or a tie; f64 decides, so that every CPU agrees.
    #[inline(always)]
    fn judge(&self, point: &[f64], ball: u32) -> Hit {
        let squared = self.metric.squared_distance(point, self.exemplars.row(ball as usize));
        if squared < self.squared_radius || squared == 0.0 { Hit { ball, squared } } else { Hit::MISS }
    }

    fn unindexed(&self) -> Range<usize> {
        self.tree.len..self.len()
    }
}
