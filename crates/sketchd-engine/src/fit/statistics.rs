//! The exact statistics of every column, kept up as rows arrive.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow::array::RecordBatch;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use sketchd_core::{Bounds, ColumnStats};

use crate::columns::{Plan, is_measurable};
use crate::error::Result;
use crate::rows::{Run, Source, numbers};
use crate::runtime::TASK_VALUES;

/// Lists by column have an entry for every one; that of a column without numbers stays empty.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Statistics {
    columns: Vec<ColumnStats>,
    /// For the columns with a transform, those of the transformed values.
    transformed: BTreeMap<usize, ColumnStats>,
    /// Each column's bounds in each earlier run that has rows, by which a scan skips runs.
    earlier_runs: Arc<Vec<(Run, Arc<[Bounds]>)>>,
    /// The run of the last row, and the bounds in it so far.
    last_run: Option<Run>,
    last_bounds: Vec<Bounds>,
}

impl Statistics {
    pub fn of(source: &Source<'_>, plan: &Plan) -> Result<Self> {
        Self::default().continued(source, plan)
    }

    /// These statistics, continued over the rows of `source`.
    pub fn continued(&self, source: &Source<'_>, plan: &Plan) -> Result<Self> {
        let fields = source.schema.fields();
        let mut continued = self.clone();
        continued.columns.resize(fields.len(), ColumnStats::default());
        // A new column is missing in the rows before it.
        continued.last_bounds.resize(fields.len(), Bounds { any_missing: true, ..Bounds::EMPTY });
        let columns: Vec<usize> = (0..fields.len()).filter(|&at| is_measurable(fields[at].data_type())).collect();
        for block in source.blocks(&columns) {
            let (ids, batch) = block?;
            let (mut start, rows) = (0, batch.num_rows());
            while start < rows {
                let run = ids.get(start).run();
                let end = ids.before(run.rows().end, rows);
                let part = if end - start == rows { batch.clone() } else { batch.slice(start, end - start) };
                continued.enter(run);
                continued.add(&part, &columns, plan)?;
                start = end;
            }
        }
        Ok(continued)
    }

    fn enter(&mut self, run: Run) {
        if self.last_run != Some(run) {
            let bounds = std::mem::replace(&mut self.last_bounds, vec![Bounds::EMPTY; self.columns.len()]);
            Arc::make_mut(&mut self.earlier_runs).extend(self.last_run.replace(run).map(|last| (last, bounds.into())));
        }
    }

    /// Takes in a batch that holds `columns`, which ascend.
    fn add(&mut self, batch: &RecordBatch, columns: &[usize], plan: &Plan) -> Result<()> {
        let array = |column: usize| columns.binary_search(&column).ok().map(|at| batch.column(at));
        let weights = plan.weight.and_then(array).map(numbers).transpose()?;
        let tasks = self.columns.par_iter_mut().zip(&mut self.last_bounds).enumerate();
        tasks.with_min_len(1 + TASK_VALUES / batch.num_rows().max(1)).try_for_each(|(column, (stats, bounds))| {
            let Some(array) = array(column) else { return Ok(()) };
            numbers(array).map(|values| {
                stats.add(&values, weights.as_deref());
                bounds.add(&values);
            })
        })?;
        for (column, transform) in plan.transforms() {
            if let Some(array) = array(column) {
                let values = transform.apply_to_all(&numbers(array)?);
                self.transformed.entry(column).or_default().add(&values, weights.as_deref());
            }
        }
        Ok(())
    }

    /// Of the values as they are stored.
    pub fn column(&self, at: usize) -> &ColumnStats {
        &self.columns[at]
    }

    /// Of the values as they enter the distance.
    pub fn measure(&self, at: usize) -> &ColumnStats {
        self.transformed.get(&at).unwrap_or(&self.columns[at])
    }

    /// Bounds on a column's numbers in one run. There are none for a run that was full before the column came.
    pub fn bounds(&self, run: Run, column: usize) -> Option<&Bounds> {
        match self.earlier_runs.binary_search_by_key(&run, |(run, _)| *run) {
            Ok(at) => self.earlier_runs[at].1.get(column),
            Err(_) => self.last_bounds.get(column).filter(|_| self.last_run == Some(run)),
        }
    }

    pub fn least_positive(&self, column: usize) -> Option<f64> {
        let runs = self.earlier_runs.iter().map(|(_, bounds)| &bounds[..]).chain([&self.last_bounds[..]]);
        let least = runs.filter_map(|run| run.get(column)).map(|bounds| bounds.least_positive).reduce(f64::min);
        least.filter(|least| least.is_finite())
    }
}
