//! The exact figures of every column, kept up as rows arrive.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use sketchd_core::ColumnStats;

use crate::Result;
use crate::cells::numbers;
use crate::layout::is_measurable;
use crate::source::Source;

/// Fewer values than this are not worth handing to another core.
pub(crate) const TASK_CELLS: usize = 1 << 15;

/// One entry per column; that of a column without numbers stays empty.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Figures(pub Vec<ColumnStats>);

impl Figures {
    /// These figures, continued over the rows of `source`.
    pub fn with(mut self, source: &Source<'_>, weight: Option<usize>) -> Result<Self> {
        let fields = source.schema.fields();
        self.0.resize(fields.len(), ColumnStats::default());
        let columns: Vec<usize> = (0..fields.len()).filter(|&at| is_measurable(fields[at].data_type())).collect();
        let weight = columns.iter().position(|&at| Some(at) == weight);
        let mut stats: Vec<ColumnStats> = columns.iter().map(|&at| self.0[at]).collect();
        for block in source.blocks(&columns) {
            let (_, batch) = block?;
            let weights = weight.map(|at| numbers(batch.column(at))).transpose()?;
            let tasks =
                stats.par_iter_mut().zip(batch.columns()).with_min_len(1 + TASK_CELLS / batch.num_rows().max(1));
            tasks.try_for_each(|(stats, array)| numbers(array).map(|values| stats.add(&values, weights.as_deref())))?;
        }
        columns.iter().zip(stats).for_each(|(&at, stats)| self.0[at] = stats);
        Ok(self)
    }
}
