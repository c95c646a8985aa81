//! Columns that a request adds to a table, with one value in every row.

use arrow::array::UInt32Array;
use arrow::compute::take;

use super::names::bind_added;
use super::typing::{Grid, Span, Spans, Typist};
use super::warnings::Warnings;
use super::{Decoded, Job};
use crate::error::Error;

/// A column that the table has already is left as it is.
pub(super) fn add(decoded: &mut Decoded, job: &Job, warnings: &mut Warnings) -> Result<(), Error> {
    let rows: usize = decoded.block_rows.iter().sum();
    for &(name, value) in job.hints.constants.iter().filter(|_| rows > 0) {
        let Some(target) = bind_added(name, decoded.columns.iter().map(|(target, _)| target), job, warnings)? else {
            continue;
        };
        job.budget.charge_cells(rows, 1)?;
        job.budget.charge((rows as u64).saturating_mul(value.len() as u64))?;
        let span = if value.is_empty() { Span::MISSING } else { Span::new(0, value.len(), job.limits)? };
        let spans = Spans::ByColumn(vec![vec![span]]);
        let grid = Grid { text: value, scratch: String::new(), spans, rows: 1, starts: Vec::new(), first_row: Some(0) };
        let (target, cell) = Typist::new(vec![target], job).read(&[grid], warnings)?.columns.swap_remove(0);
        let repeated = |rows: &usize| take(&cell[0], &UInt32Array::from(vec![0; *rows]), None);
        let arrays = decoded.block_rows.iter().map(repeated).collect::<Result<_, _>>();
        decoded.columns.push((
            target,
            arrays.map_err(|cause| crate::limits::too_large(format!("Column {name:?} is too large: {cause}.")))?,
        ));
    }
    Ok(())
}
