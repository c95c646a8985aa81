//! Compares columns of numbers or times without sorting them, in bounded memory.
//!
//! A pass over the rows gathers a column's values into cells. The distance is exact at the ends of cells, and bounded
//! inside them. Cells that could hide a larger distance are cut finer for the next pass.

use rayon::prelude::*;
use sketchd_core::Sizes;

use super::cells::{Counted, FEWEST_CELLS, MOST_CELLS, TOLERANCE, Tree};
use super::findings::Finding;
use super::sides::Sides;
use crate::error::{Result, from_store};
use crate::query::Sketch;
use crate::query::cuts::Cuts;
use crate::rows::numbers;
use crate::scan::{Accumulator, Field, RunScan};

/// A table of up to so many rows gets up to `EXACT_PASSES` passes towards the true distance itself.
const EXACT_ROWS: u64 = if cfg!(test) { 100 } else { 1 << 19 };
const EXACT_PASSES: usize = 4;
/// Later passes cut into equal numbers of floats, which no wild value can hold up.
const PASSES_BY_WIDTH: usize = 3;
const COLUMNS_PER_PASS: usize = 16;
/// The first cells of a long table are laid out from so many rows, at each of so many places.
const GLANCED_ROWS: u64 = 128;
const GLANCES: u64 = 8;

struct Pass<'a> {
    sides: &'a Sides<'a>,
    trees: Vec<&'a Tree>,
}

impl Accumulator for Pass<'_> {
    type State = Vec<Counted>;

    fn empty(&self) -> Vec<Counted> {
        self.trees.iter().map(|tree| tree.empty()).collect()
    }

    fn bytes(&self, state: &Vec<Counted>) -> usize {
        state.iter().map(Counted::bytes).sum()
    }

    fn add(&self, state: &mut Vec<Counted>, run: &RunScan<'_>) -> Result<()> {
        let picked = self.sides.picked(run)?;
        for (tree, counted) in self.trees.iter().zip(state).filter(|_| !picked.is_empty()) {
            tree.count(counted, &run.values(Field::Stored(tree.column))?.numbers(), &picked, run.weights()?);
        }
        Ok(())
    }

    fn merge(&self, total: &mut Vec<Counted>, later: Vec<Counted>) -> Result<()> {
        total.iter_mut().zip(later).for_each(|(total, later)| total.merge(later));
        Ok(())
    }
}

impl Sketch {
    /// A finding for each column.
    pub(super) fn compare_ordered(
        &self,
        sides: &Sides<'_>,
        columns: &[usize],
        sizes: Option<Sizes>,
    ) -> Result<Vec<Finding>> {
        // The cores share out the runs of a long table, and the columns of a short one.
        let is_short = self.snapshot.runs().len() <= 1;
        let chunks = columns.par_chunks(COLUMNS_PER_PASS).with_min_len(if is_short { 1 } else { usize::MAX });
        let findings = chunks.map(|columns| refine(sides, self.first_trees(columns)?, sizes));
        Ok(findings.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }

    /// Any cells give the right answer. With these, one pass is enough for most columns, however skewed.
    fn first_trees(&self, columns: &[usize]) -> Result<Vec<Tree>> {
        let rows = self.total_rows();
        let source = self.source();
        let places = (0..GLANCES).filter(|_| rows > EXACT_ROWS).map(|place| rows * (2 * place + 1) / (2 * GLANCES));
        let glanced = places.flat_map(|first| first..first + GLANCED_ROWS).filter_map(|before| source.nth_row(before));
        let glanced: Vec<u64> = glanced.map(|row| row.0).collect();
        let sample = source.log.take(&glanced, &source.schema, columns).map_err(from_store)?;

        let cells = rows.clamp(FEWEST_CELLS as u64, MOST_CELLS as u64) as usize;
        let tree = |(&column, sample)| {
            let range = (rows > 0).then(|| self.snapshot.statistics.column(column).range()).flatten();
            let (low, high) = range.unwrap_or((0.0, 0.0));
            let cuts = Cuts::outwards(low, high, numbers(sample)?.to_vec());
            Ok(Tree::new(column, (low, high), cuts.unwrap_or((Cuts::by_width(low, high, cells), cells))))
        };
        columns.iter().zip(sample.columns()).map(tree).collect()
    }
}

/// Passes over the rows until every tree is fine enough.
fn refine(sides: &Sides<'_>, trees: Vec<Tree>, sizes: Option<Sizes>) -> Result<Vec<Finding>> {
    let rows = sides.all.snapshot.total_rows();
    let mut findings: Vec<Finding> = trees.iter().map(|_| Finding::default()).collect();
    let mut open: Vec<(usize, Tree)> = trees.into_iter().enumerate().collect();
    let mut passes = 0;
    while !open.is_empty() {
        passes += 1;
        let tolerance = if rows <= EXACT_ROWS && passes < EXACT_PASSES { 0.0 } else { TOLERANCE };
        let counted = sides.all.accumulate(&Pass { sides, trees: open.iter().map(|(_, tree)| tree).collect() })?;
        for ((at, mut tree), counted) in std::mem::take(&mut open).into_iter().zip(counted) {
            match tree.settle(&counted, tolerance, passes < PASSES_BY_WIDTH) {
                Some(distance) => findings[at] = tree.finding(&counted, distance, sizes),
                None => open.push((at, tree)),
            }
        }
    }
    Ok(findings)
}
