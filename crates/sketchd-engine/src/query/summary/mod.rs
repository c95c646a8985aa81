//! Exact statistics of the selected rows, beside what the weighted exemplars estimate of them.

mod estimates;
mod groups;
mod quantiles;

use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, StringArray};
use sketchd_core::ColumnStats;
use sketchd_table::arrays::take;

use estimates::{Estimate, Misestimates};
use groups::{Groups, Totals};
use quantiles::boxplots;

use super::output::{id_column, number_column, table};
use super::{Brush, Count, Sketch};
use crate::columns::is_measurable;
use crate::error::{ErrorKind, Result, internal};
use crate::rows::{Values, numbers};
use crate::scan::{Scan, Selector};

/// Tukey's fences lie this many interquartile ranges outside the box.
const FENCE: f64 = 1.5;
/// The memory of one row of a summary, from its statistics to its values in the table.
const SERIES_BYTES: u64 = 1024;
const RANGE_MEAN_AND_SD: [&str; 4] = ["min", "max", "mean", "sd"];
const BOXPLOT: [&str; 5] = ["q1", "median", "q3", "lower_whisker", "upper_whisker"];

/// What to summarise.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SummaryQuery {
    /// By default, every column that holds numbers, times (in seconds) or booleans.
    pub columns: Vec<String>,
    /// Summarise the rows with each value of this column apart. A ball counts under its exemplar's value.
    pub by: Option<String>,
    /// Add the exact `q1`, `median`, `q3`, `lower_whisker` and `upper_whisker`, which take a few passes over the rows.
    pub quantiles: bool,
}

/// Statistics of a selection's columns.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The number of rows selected.
    pub rows: u64,
    /// The same, or their summed weight.
    pub count: Count,
    /// Where the sketch's estimates are far from the truth.
    pub warnings: Vec<String>,
    /// One row per column, or per column and group. The columns whose names begin with `sketch_` are estimates from
    /// the selected exemplars, and the rest are exact. All leave out missing and infinite values.
    pub table: RecordBatch,
}

fn range_mean_and_sd(stats: &ColumnStats) -> [Option<f64>; 4] {
    let (min, max) = stats.range().unzip();
    [min, max, stats.mean(), stats.sample_deviation()]
}

fn fences(q1: f64, q3: f64) -> (f64, f64) {
    (q1 - FENCE * (q3 - q1), q3 + FENCE * (q3 - q1))
}

/// A column for each name, from rows that have a value for each.
fn named_columns<const N: usize>(
    prefix: &str,
    names: [&str; N],
    rows: impl Iterator<Item = [Option<f64>; N]>,
) -> Vec<(String, ArrayRef)> {
    let rows: Vec<_> = rows.collect();
    (0..N).map(|at| (format!("{prefix}{}", names[at]), number_column(rows.iter().map(|row| row[at])))).collect()
}

impl Sketch {
    /// The table of [`Self::summarize`], for all rows and without quantiles.
    pub fn summary(&self, columns: &[String], by: Option<&str>) -> Result<RecordBatch> {
        let query = SummaryQuery { columns: columns.to_vec(), by: by.map(str::to_owned), quantiles: false };
        Ok(self.summarize(&Brush::default(), &query)?.table)
    }

    /// Statistics of the selected rows. It reads stored rows only for a selection, for `by` or for quantiles.
    ///
    /// A quantile is the least value with that share of the weight at or below it: NumPy's `inverted_cdf`. A whisker is
    /// the farthest value within 1.5 interquartile ranges of the box.
    ///
    /// ```
    /// # use sketchd_engine::table::{Body, ReadOptions};
    /// use sketchd_engine::arrow::array::AsArray;
    /// use sketchd_engine::arrow::datatypes::Float64Type;
    /// use sketchd_engine::{Brush, SummaryQuery};
    /// # tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
    /// # let folder = tempfile::tempdir()?;
    /// # let engine = sketchd_engine::Engine::open(folder.path(), Default::default())?;
    /// let body = Body::open("delay\n1\n2\n3\n4\n1301\n".into(), None, None, &engine.options().limits)?;
    /// let (dataset, receipt) = engine.post("flights", &body, &ReadOptions::default(), None)?;
    ///
    /// let mut query = SummaryQuery::default();
    /// query.quantiles = true;
    /// let table = dataset.absorbed(&receipt).await?.summarize(&Brush::default(), &query)?.table;
    /// let first = |name: &str| table[name].as_primitive::<Float64Type>().value(0);
    /// assert_eq!([first("median"), first("upper_whisker"), first("max")], [3.0, 4.0, 1301.0]);
    /// # Ok::<(), Box<dyn std::error::Error>>(()) })?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn summarize(&self, brush: &Brush, query: &SummaryQuery) -> Result<Summary> {
        let columns = self.summarised_columns(&query.columns)?;
        let by = query.by.as_deref().map(|by| self.snapshot.position(by)).transpose()?;
        let selector = self.selector(brush)?;
        let scan = self.scan(&selector);
        let groups = Groups::new(&scan, by, columns.len())?;
        self.room.need((columns.len() * groups.count) as u64 * SERIES_BYTES)?;
        let totals = self.totals(&scan, &columns, &groups)?;
        let estimates = self.estimates(&selector, &columns, &groups)?;

        // A series is one column in one group, and one row of the table.
        let group_of_series: Vec<usize> = columns.iter().flat_map(|_| 0..groups.count).collect();
        let names: Vec<&str> =
            columns.iter().flat_map(|&at| std::iter::repeat_n(self.snapshot.plan.name(at), groups.count)).collect();
        let missing =
            group_of_series.iter().zip(&totals.series).map(|(&group, stats)| totals.groups[group].rows - stats.count());
        let mut out = vec![("column".to_owned(), Arc::new(StringArray::from(names.clone())) as ArrayRef)];
        if let Some(by) = &groups.by {
            out.push(("group".to_owned(), take(&by.values, &group_of_series).map_err(internal)?));
        }
        out.push(("count".to_owned(), id_column(totals.series.iter().map(ColumnStats::count))));
        out.push(("missing".to_owned(), id_column(missing)));
        out.extend(named_columns("", RANGE_MEAN_AND_SD, totals.series.iter().map(range_mean_and_sd)));
        if query.quantiles {
            out.extend(named_columns("", BOXPLOT, boxplots(&scan, &columns, &groups, &totals.series)?.into_iter()));
        }
        out.extend(named_columns("sketch_", ["count"], estimates.iter().map(|it| [Some(it.weight)])));
        out.extend(named_columns(
            "sketch_",
            RANGE_MEAN_AND_SD,
            estimates.iter().map(|it| range_mean_and_sd(&it.stats)),
        ));
        out.extend(named_columns("sketch_", BOXPLOT, estimates.iter().map(|it| it.boxplot)));

        let mut misestimates = Misestimates::default();
        for ((name, exact), estimate) in names.into_iter().zip(&totals.series).zip(&estimates) {
            misestimates.check(name, exact, estimate);
        }
        let selected = totals.groups.into_iter().sum();
        Ok(Summary {
            count: self.count(selected),
            rows: selected.rows,
            warnings: misestimates.warnings(),
            table: table(out)?,
        })
    }

    fn summarised_columns(&self, names: &[String]) -> Result<Vec<usize>> {
        let has_numbers = |&at: &usize| is_measurable(self.snapshot.exemplars.column(at).data_type());
        let (usable, others): (Vec<usize>, Vec<usize>) = self.positions(names)?.into_iter().partition(has_numbers);
        if let Some(&other) = others.first().filter(|_| !names.is_empty()) {
            let name = self.snapshot.plan.name(other);
            let message = format!("Column {name:?} holds no numbers to summarise. `by` can group by it.");
            return Err(ErrorKind::InvalidQuery.because(message).in_column(name));
        }
        Ok(usable)
    }

    fn totals(&self, scan: &Scan<'_>, columns: &[usize], groups: &Groups) -> Result<Totals> {
        if groups.by.is_some() || !scan.selector.takes_every_ball() {
            return groups.totals(scan, columns);
        }
        let series = columns.iter().map(|&at| *self.snapshot.statistics.column(at)).collect();
        Ok(Totals { groups: vec![self.tallies().into_iter().sum()], series })
    }

    /// For each series, what the selected exemplars make of it.
    fn estimates(&self, selector: &Selector, columns: &[usize], groups: &Groups) -> Result<Vec<Estimate>> {
        let shown = self.shown_rows()?;
        let weights = self.weights();
        let group_of = match &groups.by {
            Some(by) => {
                Values::new(shown.column(by.column))?.hashes().into_iter().map(|hash| by.index.number(hash)).collect()
            }
            None => vec![0; weights.len()],
        };
        let mut exemplars_of = vec![Vec::new(); groups.count];
        for exemplar in (0..weights.len()).filter(|&exemplar| selector.exemplar_inside[self.head_ball(exemplar)]) {
            exemplars_of[group_of[exemplar] as usize].push(exemplar);
        }
        let mut estimates = Vec::with_capacity(columns.len() * groups.count);
        for &column in columns {
            let values = numbers(shown.column(column))?;
            estimates.extend(exemplars_of.iter().map(|exemplars| {
                let of_group = |all: &[f64]| exemplars.iter().map(|&exemplar| all[exemplar]).collect::<Vec<_>>();
                Estimate::new(&of_group(&values), &of_group(&weights))
            }));
        }
        Ok(estimates)
    }
}
