//! The exact statistics of every column, kept up as rows arrive.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow::array::RecordBatch;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use sketchd_core::{Bounds, ColumnStats};

use crate::columns::{Plan, is_measurable};
use crate::error::Result;
use crate::rows::{RowIds, RowRange, Run, Source, numbers};
use crate::runtime::TASK_VALUES;

/// Lists by column have an entry for every one; that of a column without numbers stays empty.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Statistics {
    columns: Vec<ColumnStats>,
    /// For the columns with a transform, those of the transformed values.
    transformed: BTreeMap<usize, ColumnStats>,
    /// Each column's bounds in each full run, by which a scan skips runs.
    full_runs: Arc<Vec<Arc<[Bounds]>>>,
    /// The same for the rows since, or for all the rows of a subset.
    last_rows: Vec<Bounds>,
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
        let any_missing = source.rows.start.position_in_run() > 0;
        continued.last_rows.resize(fields.len(), Bounds { any_missing, ..Bounds::EMPTY });
        let columns: Vec<usize> = (0..fields.len()).filter(|&at| is_measurable(fields[at].data_type())).collect();
        for block in source.blocks(&columns) {
            let (ids, batch) = block?;
            let RowIds::From(first) = ids else {
                continued.add(&batch, &columns, plan)?;
                continue;
            };
            let rows = RowRange::new(first, first + batch.num_rows() as u64);
            for run in rows.runs() {
                let part = rows.intersection(run.rows());
                let offset = RowRange::new(first, part.start).len() as usize;
                let batch = if part == rows { batch.clone() } else { batch.slice(offset, part.len() as usize) };
                continued.add(&batch, &columns, plan)?;
                if part.end == run.rows().end {
                    let full = std::mem::replace(&mut continued.last_rows, vec![Bounds::EMPTY; fields.len()]);
                    Arc::make_mut(&mut continued.full_runs).push(full.into());
                }
            }
        }
        Ok(continued)
    }

    /// Takes in a batch that holds `columns`, which ascend.
    fn add(&mut self, batch: &RecordBatch, columns: &[usize], plan: &Plan) -> Result<()> {
        let array = |column: usize| columns.binary_search(&column).ok().map(|at| batch.column(at));
        let weights = plan.weight.and_then(array).map(numbers).transpose()?;
        let tasks = self.columns.par_iter_mut().zip(&mut self.last_rows).enumerate();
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
        self.full_runs.get(run.index()).map_or(&self.last_rows[..], |full| full).get(column)
    }

    pub fn least_positive(&self, column: usize) -> Option<f64> {
        let runs = self.full_runs.iter().map(|full| &full[..]).chain([&self.last_rows[..]]);
        let least = runs.filter_map(|run| run.get(column)).map(|bounds| bounds.least_positive).reduce(f64::min);
        least.filter(|least| least.is_finite())
    }
}
