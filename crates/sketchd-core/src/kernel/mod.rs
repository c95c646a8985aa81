//! Finds a row's exemplar with vector instructions.
//!
//! Exemplars are mirrored in f32, sixteen to a leaf, under a tree of bounding boxes. The mirror only ever rules
//! exemplars out. Whatever it lets through is judged by [`Metric::squared_distance`], so the answer is the same for
//! every instruction set and thread count.

mod grid;
mod mirror;
mod packet;
mod range;
mod search;
mod sweep;
mod tree;

use std::ops::Range;

use fearless_simd::Level;

use crate::{Metric, Points};
use grid::Grid;
pub(crate) use grid::look_up;
use mirror::Mirror;
pub(crate) use packet::Packets;
pub use range::bits_in_range;
pub(crate) use search::{Hit, Rule, Search};
pub(crate) use sweep::sweep;
use tree::Tree;

const WIDTH: usize = 16;

/// One coordinate of sixteen exemplars or boxes.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Lanes([f32; WIDTH]);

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

/// The exemplars of one fit, searchable by distance.
pub(crate) struct Index {
    metric: Metric,
    exemplars: Points,
    squared_radius: f64,
    pub(crate) level: Level,
    mirror: Mirror,
    /// Every exemplar in order of age, as leaves. Those that the tree does not hold yet are scanned from here.
    by_age: Vec<Lanes>,
    tree: Tree,
    /// Leaf visits spent outside the tree since it was built.
    rent: usize,
    grid: Option<Grid>,
    /// Rows searched so far, until a grid has been tried.
    pub(crate) searched: Option<usize>,
}

impl Index {
    pub(crate) fn new(metric: Metric, radius: f64) -> Self {
        Self {
            exemplars: Points::empty(metric.dims()),
            squared_radius: radius * radius,
            level: Level::new(),
            mirror: Mirror::new(&metric, radius),
            by_age: Vec::new(),
            tree: Tree::default(),
            rent: 0,
            grid: None,
            searched: Some(0),
            metric,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.exemplars.len()
    }

    pub(crate) fn push(&mut self, point: &[f64]) {
        let (dims, lane) = (self.mirror.dims(), self.len() % WIDTH);
        if lane == 0 {
            self.by_age.resize(self.by_age.len() + dims, Lanes([f32::INFINITY; WIDTH]));
        }
        let mut mirrored = vec![0.0; dims];
        self.mirror.reflect(point, &mut mirrored);
        let leaf = self.by_age.len() - dims;
        self.by_age[leaf..].iter_mut().zip(mirrored).for_each(|(lanes, value)| lanes.0[lane] = value);
        self.exemplars.push(point);
    }

    /// Rebuilds the tree if, counting the next `rows` searches, scanning outside it has cost as much as a rebuild.
    pub(crate) fn prepare(&mut self, rows: usize) {
        const VISITS_PER_EXEMPLAR_BUILT: usize = 32;
        self.prepare_grid(rows);
        // Beside a grid, the tree gets only the close calls.
        let rows = if self.has_grid() { rows.div_ceil(32) } else { rows };
        self.rent += rows * self.unindexed().len().div_ceil(WIDTH);
        if self.len() > 4 * WIDTH && self.rent > VISITS_PER_EXEMPLAR_BUILT * self.len() {
            // Whole groups of four, which is how packets meet the exemplars outside it.
            self.tree = Tree::build(&self.mirror, &self.exemplars, self.len() / 4 * 4);
            self.rent = 0;
        }
    }

    /// Starts a grid once enough rows have come to repay one, and keeps it up to date.
    fn prepare_grid(&mut self, rows: usize) {
        const ROWS_PER_EXEMPLAR_LISTED: usize = 32;
        self.searched = self.searched.map(|searched| searched + rows);
        if self
            .searched
            .take_if(|searched| *searched > ROWS_PER_EXEMPLAR_LISTED * (self.exemplars.len() + 64))
            .is_some()
        {
            self.grid = Grid::new(&self.mirror, self.squared_radius);
        }
        self.grid = self.grid.take().and_then(|grid| grid.updated(&self.mirror, &self.exemplars));
    }

    pub(crate) fn has_grid(&self) -> bool {
        self.grid.is_some()
    }

    /// Whether [`Packets`] can serve this metric, and are worth setting up for so many rows.
    pub(crate) fn suits_packets(&self, rows: usize) -> bool {
        const MOST_DIMS: usize = 128;
        self.mirror.plain() == self.mirror.dims() && (1..=MOST_DIMS).contains(&self.mirror.dims()) && rows >= 8 * WIDTH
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
