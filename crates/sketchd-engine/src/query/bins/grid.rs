//! The cells of each grouping, as a scan fills them.

use arrow::array::ArrayRef;

use super::axis::Binner;
use crate::error::Result;
use crate::query::output::{id_column, number_column};
use crate::rows::Tally;
use crate::scan::{Accumulator, Field, RunScan};
use crate::sketch::{Extent, Snapshot};

pub(super) struct GridPlan {
    pub axes: Vec<Binner>,
    pub stats: Vec<usize>,
}

impl GridPlan {
    pub fn cells(&self) -> usize {
        self.axes.iter().map(Binner::slots).fold(1, usize::saturating_mul)
    }

    /// The cell of each of a run's rows. The last axis varies fastest.
    fn cells_of(&self, run: &RunScan<'_>) -> Result<Vec<u32>> {
        let Some((first, others)) = self.axes.split_first() else { return Ok(vec![0; run.len()]) };
        let mut cells = first.slots_of(run)?;
        for axis in others {
            let slots = axis.slots() as u32;
            cells.iter_mut().zip(axis.slots_of(run)?).for_each(|(cell, slot)| *cell = *cell * slots + slot);
        }
        Ok(cells)
    }
}

#[derive(Clone)]
enum Counts {
    Rows(Vec<u64>),
    Weights(Vec<f64>),
}

#[derive(Clone)]
pub(super) struct Grid {
    counts: Counts,
    /// For each of the plan's `stats`, an extent per cell.
    pub extents: Vec<Vec<Extent>>,
}

impl Grid {
    pub fn occupied_cells(&self) -> Vec<usize> {
        match &self.counts {
            Counts::Rows(rows) => (0..rows.len()).filter(|&cell| rows[cell] > 0).collect(),
            Counts::Weights(weights) => (0..weights.len()).filter(|&cell| weights[cell] > 0.0).collect(),
        }
    }

    pub fn counts_of(&self, cells: &[usize]) -> ArrayRef {
        match &self.counts {
            Counts::Rows(rows) => id_column(cells.iter().map(|&cell| rows[cell])),
            Counts::Weights(weights) => number_column(cells.iter().map(|&cell| Some(weights[cell]))),
        }
    }

    fn add(&mut self, plan: &GridPlan, run: &RunScan<'_>) -> Result<()> {
        let cells = plan.cells_of(run)?;
        let selected = run.selected()?;
        let weights = run.weights()?;
        let weighed =
            || selected.set_indices().map(|row| (row, cells[row] as usize, weights.map_or(1.0, |it| it[row])));
        match &mut self.counts {
            Counts::Rows(rows) if selected.count_set_bits() == cells.len() => {
                cells.iter().for_each(|&cell| rows[cell as usize] += 1);
            }
            Counts::Rows(rows) => selected.set_indices().for_each(|row| rows[cells[row] as usize] += 1),
            Counts::Weights(sums) => weighed().for_each(|(_, cell, weight)| sums[cell] += weight),
        }
        for (extents, &column) in self.extents.iter_mut().zip(&plan.stats) {
            Extent::take_in_ordered(extents, &run.values(Field::Stored(column))?, weighed());
        }
        Ok(())
    }

    fn merge(&mut self, later: Self) {
        match (&mut self.counts, later.counts) {
            (Counts::Rows(rows), Counts::Rows(more)) => rows.iter_mut().zip(more).for_each(|(sum, more)| *sum += more),
            (Counts::Weights(sums), Counts::Weights(more)) => {
                sums.iter_mut().zip(more).for_each(|(sum, more)| *sum += more)
            }
            _ => unreachable!("the grids of one scan count alike"),
        }
        for (extent, more) in self.extents.iter_mut().flatten().zip(later.extents.into_iter().flatten()) {
            *extent = extent.union(more);
        }
    }
}

#[derive(Clone)]
pub(super) struct Counted {
    pub selected: Tally,
    pub grids: Vec<Grid>,
}

pub(super) struct Grids<'a> {
    pub plans: &'a [GridPlan],
    pub snapshot: &'a Snapshot,
}

impl Accumulator for Grids<'_> {
    type State = Counted;

    fn empty(&self) -> Counted {
        let grid = |plan: &GridPlan| Grid {
            counts: match self.snapshot.plan.weight {
                Some(_) => Counts::Weights(vec![0.0; plan.cells()]),
                None => Counts::Rows(vec![0; plan.cells()]),
            },
            extents: plan.stats.iter().map(|_| vec![Extent::EMPTY; plan.cells()]).collect(),
        };
        Counted { selected: Tally::default(), grids: self.plans.iter().map(grid).collect() }
    }

    fn bytes(&self, _: &Counted) -> usize {
        self.plans.iter().map(|plan| plan.cells() * (size_of::<u64>() + plan.stats.len() * size_of::<Extent>())).sum()
    }

    fn add(&self, state: &mut Counted, run: &RunScan<'_>) -> Result<()> {
        state.selected += Tally::of(run.selected()?, run.weights()?);
        state.grids.iter_mut().zip(self.plans).try_for_each(|(grid, plan)| grid.add(plan, run))
    }

    fn merge(&self, total: &mut Counted, later: Counted) -> Result<()> {
        total.selected += later.selected;
        total.grids.iter_mut().zip(later.grids).for_each(|(grid, later)| grid.merge(later));
        Ok(())
    }

    fn key(&self) -> Option<String> {
        let of_plan = |plan: &GridPlan| {
            let axes: Vec<u128> = plan.axes.iter().map(|axis| axis.key).collect();
            let stats: Vec<String> =
                plan.stats.iter().map(|&column| Field::Stored(column).key(self.snapshot)).collect();
            format!("grid {axes:?} {stats:?}")
        };
        Some(self.plans.iter().map(of_plan).collect())
    }
}
