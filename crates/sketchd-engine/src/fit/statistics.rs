//! The exact statistics of every column, kept up as rows arrive.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use sketchd_core::ColumnStats;

use crate::columns::is_measurable;
use crate::error::Result;
use crate::rows::{Source, numbers};
use crate::runtime::TASK_VALUES;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Statistics {
    /// One entry per column; that of a column without numbers stays empty.
    columns: Vec<ColumnStats>,
}

impl Statistics {
    pub fn of(source: &Source<'_>, weight: Option<usize>) -> Result<Self> {
        Self::default().continued(source, weight)
    }

    /// These statistics, continued over the rows of `source`.
    pub fn continued(&self, source: &Source<'_>, weight: Option<usize>) -> Result<Self> {
        let fields = source.schema.fields();
        let mut continued = self.clone();
        continued.columns.resize(fields.len(), ColumnStats::default());
        let columns: Vec<usize> = (0..fields.len()).filter(|&at| is_measurable(fields[at].data_type())).collect();
        let weight = columns.iter().position(|&at| Some(at) == weight);
        let mut stats: Vec<ColumnStats> = columns.iter().map(|&at| continued.columns[at]).collect();
        for block in source.blocks(&columns) {
            let (_, batch) = block?;
            let weights = weight.map(|at| numbers(batch.column(at))).transpose()?;
            let tasks =
                stats.par_iter_mut().zip(batch.columns()).with_min_len(1 + TASK_VALUES / batch.num_rows().max(1));
            tasks.try_for_each(|(stats, array)| numbers(array).map(|values| stats.add(&values, weights.as_deref())))?;
        }
        columns.iter().zip(stats).for_each(|(&at, stats)| continued.columns[at] = stats);
        Ok(continued)
    }

    pub fn column(&self, at: usize) -> &ColumnStats {
        &self.columns[at]
    }
}
