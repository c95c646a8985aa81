//! One pass over the stored rows of a selection, which every exact read shares.
//!
//! The rows are cut into segments of equal length, the [`Run`]s. A [`Scan`] hands each run to its caller on some core,
//! and merges what the caller makes of them in the order of the rows. So a sum does not depend on the number of cores.

mod condition;
mod selector;

use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use arrow::array::BooleanBufferBuilder;
use arrow::buffer::BooleanBuffer;
use rayon::prelude::*;
use sketchd_store::Log;

pub use condition::Condition;
pub(crate) use condition::Cover;
pub(crate) use selector::Selector;

use crate::error::Result;
use crate::rows::{RowRange, Run, Source, Values, numbers};
use crate::runtime::stop_if;
use crate::sketch::{ByBall, MemberReader, Snapshot};

/// Runs are taken in waves of this many per core, so that memory does not grow with the table, and so that other work
/// gets the cores in between.
const RUNS_PER_CORE: usize = 16;

pub(crate) struct Scan<'a> {
    log: &'a Log,
    snapshot: &'a Snapshot,
    selector: &'a Selector,
    members: MemberReader<'a>,
    cancelled: &'a AtomicBool,
}

impl<'a> Scan<'a> {
    pub fn new(log: &'a Log, snapshot: &'a Snapshot, selector: &'a Selector, cancelled: &'a AtomicBool) -> Self {
        Self { log, snapshot, selector, members: snapshot.members.reader(), cancelled }
    }

    pub fn run(&self, run: Run) -> RunScan<'_> {
        RunScan { scan: self, run, rows: run.rows().intersection(self.snapshot.rows()), members: OnceCell::new() }
    }

    /// Calls `of_run` on every run, in parallel, and `merge` on its results, in order.
    pub fn fold<Part: Send>(
        &self,
        of_run: impl Fn(&RunScan<'_>) -> Result<Part> + Sync,
        mut merge: impl FnMut(Part),
    ) -> Result<()> {
        let runs: Vec<Run> = self.snapshot.rows().runs().collect();
        let part = |&run: &Run| stop_if(self.cancelled).and_then(|()| of_run(&self.run(run)));
        for wave in runs.chunks(RUNS_PER_CORE * rayon::current_num_threads()) {
            wave.par_iter().map(part).collect::<Result<Vec<_>>>()?.into_iter().for_each(&mut merge);
        }
        Ok(())
    }
}

/// One run under a selection. It reads nothing until it is asked. Positions count from the start of the run.
pub(crate) struct RunScan<'a> {
    scan: &'a Scan<'a>,
    pub run: Run,
    /// Those of the run's rows that the snapshot has.
    rows: RowRange,
    members: OnceCell<Arc<ByBall>>,
}

impl RunScan<'_> {
    fn len(&self) -> usize {
        self.rows.len() as usize
    }

    fn source(&self) -> Source<'_> {
        Source::new(self.scan.log, self.scan.snapshot.schema(), self.rows, self.scan.cancelled)
    }

    /// The positions of each ball's members. They can run past the snapshot.
    pub fn members(&self) -> Result<&ByBall> {
        if let Some(members) = self.members.get() {
            return Ok(members);
        }
        let members = self.scan.members.run(self.run)?;
        Ok(self.members.get_or_init(|| members))
    }

    /// The rows' weights, if they have any.
    pub fn weights(&self) -> Result<Option<Vec<f64>>> {
        let Some(column) = self.scan.snapshot.plan.weight else { return Ok(None) };
        let mut weights = Vec::with_capacity(self.len());
        for block in self.source().blocks(&[column]) {
            let (_, batch) = block?;
            weights.extend_from_slice(&numbers(batch.column(0))?);
        }
        Ok(Some(weights))
    }

    /// For each position in a full run, whether a row is there that meets the selection's conditions.
    pub fn meets_conditions(&self) -> Result<BooleanBuffer> {
        let tests = self.scan.selector.tests();
        let columns: Vec<usize> = tests.iter().map(|test| test.column).collect();
        let mut met = BooleanBufferBuilder::new(Run::ROWS);
        for block in self.source().blocks(&columns) {
            let (_, batch) = block?;
            let mut mask = BooleanBuffer::new_set(batch.num_rows());
            for (test, array) in tests.iter().zip(batch.columns()) {
                mask = &mask & &test.mask(&Values::new(array)?, batch.num_rows());
            }
            met.append_buffer(&mask);
        }
        met.append_n(Run::ROWS - met.len(), false);
        Ok(met.finish())
    }

    /// The positions of the selected rows, ascending. Only balls that their envelopes leave in doubt need stored rows.
    pub fn selected(&self) -> Result<Vec<u32>> {
        let members = self.members()?;
        let positions =
            |cover| self.scan.selector.balls(cover).flat_map(|ball| members.of(ball)).map(|&at| at as usize);
        let mut selected = vec![false; Run::ROWS];
        positions(Cover::Everything).for_each(|at| selected[at] = true);
        if positions(Cover::Unknown).next().is_some() {
            let met = self.meets_conditions()?;
            positions(Cover::Unknown).for_each(|at| selected[at] = met.value(at));
        }
        Ok((0..self.len() as u32).filter(|&at| selected[at as usize]).collect())
    }
}
