//! The groups of a summary, and the exact statistics of each column in each.

use arrow::array::ArrayRef;
use arrow::compute::{SortOptions, sort_to_indices};
use sketchd_core::ColumnStats;
use sketchd_table::arrays::take;

use crate::error::{ErrorKind, Result, internal};
use crate::rows::Tally;
use crate::scan::{Accumulator, Field, LabelIndex, RunScan, Scan};

/// The most rows in an answer: groups times columns.
const MAX_SUMMARY_ROWS: usize = 200_000;

/// The selected rows that share a value of one column, or else all of them as one group.
pub(super) struct Groups {
    pub count: usize,
    pub by: Option<GroupedBy>,
}

pub(super) struct GroupedBy {
    pub column: usize,
    /// Each group's value, ascending.
    pub values: ArrayRef,
    /// Gives each selected row its group.
    pub index: LabelIndex,
}

#[derive(Clone)]
pub(super) struct Totals {
    pub groups: Vec<Tally>,
    /// Column by column, and within a column group by group.
    pub series: Vec<ColumnStats>,
}

impl Groups {
    pub fn new(scan: &Scan<'_>, by: Option<usize>, columns: usize) -> Result<Self> {
        let Some(column) = by else { return Ok(Self { count: 1, by: None }) };
        let too_many = |groups: usize| {
            (groups * columns.max(1) > MAX_SUMMARY_ROWS).then(|| {
                ErrorKind::TooMuchWork.because(format!(
                    "`by` makes {groups} groups or more, of {columns} columns each, and a summary has at most \
                     {MAX_SUMMARY_ROWS} rows. Name fewer columns, or group by one with fewer values."
                ))
            })
        };
        let field = Field::Stored(column);
        let labels = scan.all_labels(field, &too_many)?;
        let values = scan.label_values(field, &labels)?;
        let order: Vec<usize> = match sort_to_indices(&values, Some(SortOptions::default().nulls_last()), None) {
            Ok(order) => order.values().iter().map(|&label| label as usize).collect(),
            // Values with no order stay in the order of their first rows.
            Err(_) => (0..labels.len()).collect(),
        };
        let index = LabelIndex::new(field, order.iter().map(|&label| labels[label].hash).zip(0..), 0);
        let values = take(&values, &order).map_err(internal)?;
        Ok(Self { count: labels.len(), by: Some(GroupedBy { column, values, index }) })
    }

    /// The group of each selected row of a run, if there are groups.
    pub fn of_rows(&self, run: &RunScan<'_>) -> Result<Option<Vec<u32>>> {
        self.by.as_ref().map(|by| by.index.of_rows(run)).transpose()
    }

    pub fn totals(&self, scan: &Scan<'_>, columns: &[usize]) -> Result<Totals> {
        scan.accumulate(&Summing { groups: self, columns })
    }
}

struct Summing<'a> {
    groups: &'a Groups,
    columns: &'a [usize],
}

impl Accumulator for Summing<'_> {
    type State = Totals;

    fn empty(&self) -> Totals {
        Totals {
            groups: vec![Tally::default(); self.groups.count],
            series: vec![ColumnStats::default(); self.columns.len() * self.groups.count],
        }
    }

    fn bytes(&self, state: &Totals) -> usize {
        size_of_val(&state.groups[..]) + size_of_val(&state.series[..])
    }

    fn add(&self, state: &mut Totals, run: &RunScan<'_>) -> Result<()> {
        let group_of = self.groups.of_rows(run)?;
        let group = |row: usize| group_of.as_ref().map_or(0, |groups| groups[row] as usize);
        // Each group's rows are put together, in their order, so that its values can be added at one go.
        let mut rows: Vec<usize> = run.selected()?.set_indices().collect();
        if group_of.is_some() {
            rows.sort_by_key(|&row| group(row));
        }
        let gather = |values: &[f64]| rows.iter().map(|&row| values[row]).collect::<Vec<f64>>();
        let weights = run.weights()?.map(gather);
        let mut spans = Vec::new();
        let mut start = 0;
        for rows in rows.chunk_by(|&a, &b| group(a) == group(b)) {
            let span = start..start + rows.len();
            let weight = weights.as_ref().map_or(rows.len() as f64, |weights| weights[span.clone()].iter().sum());
            state.groups[group(rows[0])] += Tally { rows: rows.len() as u64, weight };
            start = span.end;
            spans.push((group(rows[0]), span));
        }
        for (series, &column) in state.series.chunks_mut(self.groups.count).zip(self.columns) {
            let values = gather(&run.values(Field::Stored(column))?.numbers());
            for (group, span) in &spans {
                series[*group].add(&values[span.clone()], weights.as_ref().map(|weights| &weights[span.clone()]));
            }
        }
        Ok(())
    }

    fn merge(&self, total: &mut Totals, later: Totals) -> Result<()> {
        total.groups.iter_mut().zip(later.groups).for_each(|(tally, more)| *tally += more);
        total.series.iter_mut().zip(&later.series).for_each(|(stats, more)| stats.merge(more));
        Ok(())
    }
}
