//! Samples: real rows that look like the table, and that every row is near.
//!
//! A sample has three kinds of row. `anchors` lie where the table is sparse, and heavy rows weigh too
//! much to be left to chance; each of those stands for itself. The rest are drawn from a larger `pool`, so that every
//! column keeps its distribution, and share the remaining weight equally.

mod anchors;
mod candidates;
mod pool;
mod profile;
mod reader;

use std::sync::Arc;

use arrow::array::RecordBatch;
use fastrand::Rng;

use anchors::{Anchors, SelectedBalls};
use candidates::{Candidate, Candidates, FirstInBall, row_numbers};
use reader::RowReader;

use super::output::{id_column, number_column, table};
use super::{Brush, Count, Sketch};
use crate::error::{ErrorKind, Result};
use crate::scan::{RunScan, Scan};

const DEFAULT_ROWS: usize = 2000;
const MAX_ROWS: usize = 100_000;
/// Rows times columns.
const MAX_VALUES: usize = 1 << 26;

/// Which sample to take.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SampleQuery {
    /// How many rows: 2,000 by default. A smaller selection is returned whole.
    pub rows: usize,
    /// The same version, selection, size and seed give the same rows.
    pub seed: u64,
    /// The columns to return. By default, all. They do not affect which rows are taken.
    pub columns: Vec<String>,
}

impl Default for SampleQuery {
    fn default() -> Self {
        Self { rows: DEFAULT_ROWS, seed: 0, columns: Vec::new() }
    }
}

/// Real rows, whose weighted statistics are unbiased for those of the selection.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sample {
    /// The number of rows selected.
    pub rows: u64,
    /// The same, or their summed weight. The sample's `_count` sums to it.
    pub count: Count,
    /// Every selected row is within this distance of one in the sample, under the sketch's fit.
    pub max_radius: f64,
    /// The stored columns in the table.
    pub columns: Vec<String>,
    /// What a reader should know about this sample, beside the sketch's own warnings.
    pub warnings: Vec<String>,
    /// `_row`, `_exemplar`, `_count` and the columns, in order of `_row`.
    pub table: RecordBatch,
}

impl Sketch {
    /// A sample of the selected rows. It is closer to them than a uniform one in every column, labels and times too.
    ///
    /// ```
    /// # use sketchd_engine::table::{Body, ReadOptions};
    /// use sketchd_engine::arrow::array::AsArray;
    /// use sketchd_engine::arrow::datatypes::Int64Type;
    /// use sketchd_engine::{Brush, SampleQuery};
    /// # tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
    /// # let folder = tempfile::tempdir()?;
    /// # let engine = sketchd_engine::Engine::open(folder.path(), Default::default())?;
    /// let usual: String = (0..5000).map(|row| format!("{}\n", row % 60)).collect();
    /// let body = Body::open(format!("delay\n{usual}1301\n").into(), None, None, &engine.options().limits)?;
    /// let (dataset, receipt) = engine.post("flights", &body, &ReadOptions::default(), None)?;
    ///
    /// let mut query = SampleQuery::default();
    /// query.rows = 100;
    /// let sample = dataset.absorbed(&receipt).await?.sample(&Brush::default(), &query)?;
    /// assert_eq!(sample.table.num_rows(), 100);
    /// assert!(sample.table["delay"].as_primitive::<Int64Type>().values().contains(&1301));
    /// # Ok::<(), Box<dyn std::error::Error>>(()) })?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn sample(&self, brush: &Brush, query: &SampleQuery) -> Result<Sample> {
        let columns = self.positions(&query.columns)?;
        self.check_sample_size(query.rows, columns.len())?;
        let (footprint, rows) = (self.snapshot.footprint(), self.total_rows().min(query.rows as u64));
        let pool =
            pool::bytes(self.total_rows(), rows, profile::balanced_columns(&self.snapshot.exemplars).len() as u64);
        let choosing =
            if rows < self.total_rows() { footprint.searching() + 2 * rows * footprint.point_bytes + pool } else { 0 };
        self.room.need(choosing + 2 * rows * self.row_bytes(&columns) + footprint.arrays())?;
        let selector = self.selector(brush)?;
        let scan = self.scan(&selector);
        let mut candidates = Candidates::of(&scan)?;
        let selected = candidates.selected;
        let mut reader = RowReader::new(self);

        let Chosen { mut rows, max_radius, warnings } = if selected.rows <= query.rows as u64 {
            Chosen { rows: candidates.all(&scan)?, max_radius: 0.0, warnings: Vec::new() }
        } else {
            let balls = SelectedBalls { centres: &candidates.firsts, tallies: &self.tally(brush, &selector)? };
            let anchors = Anchors::choose(self, &balls, query.rows)?;
            Chosen::around(anchors, &scan, &mut reader, &mut candidates, query)?
        };
        rows.sort_unstable_by_key(|chosen| chosen.row);

        let ids = row_numbers(&rows);
        let names: Vec<String> = columns.iter().map(|&at| self.snapshot.plan.name(at).to_owned()).collect();
        let values = reader.read(&ids, &columns)?;
        let exemplars = balls_of(&scan, &rows)?.into_iter().map(|ball| self.id(self.shown_for(ball as usize)).0);
        let mut out = vec![
            ("_row", id_column(ids)),
            ("_exemplar", id_column(exemplars)),
            ("_count", number_column(rows.iter().map(|chosen| Some(chosen.weight)))),
        ];
        out.extend(names.iter().map(String::as_str).zip(values.columns().iter().map(Arc::clone)));
        Ok(Sample {
            rows: selected.rows,
            count: self.count(selected),
            max_radius,
            table: table(out)?,
            columns: names,
            warnings,
        })
    }

    fn check_sample_size(&self, rows: usize, columns: usize) -> Result<()> {
        if !(1..=MAX_ROWS).contains(&rows) {
            return Err(ErrorKind::InvalidQuery.because(format!("rows is {rows}, and must be from 1 to {MAX_ROWS}.")));
        }
        let values = self.total_rows().min(rows as u64) * columns as u64;
        if values > MAX_VALUES as u64 {
            return Err(ErrorKind::TooMuchWork.because(format!(
                "The sample would have {values} values, and the limit is {MAX_VALUES}. Ask for fewer `rows`, or name \
                 columns with `column=`."
            )));
        }
        Ok(())
    }
}

struct Chosen {
    /// Each with the weight that it stands for.
    rows: Vec<Candidate>,
    max_radius: f64,
    warnings: Vec<String>,
}

impl Chosen {
    /// The anchors, and rows drawn from the other candidates.
    fn around(
        anchors: Anchors,
        scan: &Scan<'_>,
        reader: &mut RowReader<'_>,
        candidates: &mut Candidates,
        query: &SampleQuery,
    ) -> Result<Self> {
        candidates.remove(&anchors.rows);
        let wanted = query.rows - anchors.rows.len();
        let mut rows = pool::draw(reader, scan, candidates, wanted, &mut Rng::with_seed(query.seed))?;
        let max_radius = anchors.radius_with(&rows, reader)?;
        rows.extend(anchors.rows);
        let too_many_groups = "There are more `group_by` groups than half of `rows`, so a small group may have no row, and \
            `max_radius` ignores the groups. Ask for more rows.";
        let warnings = anchors.ignore_groups.then(|| too_many_groups.to_owned()).into_iter().collect();
        Ok(Self { rows, max_radius, warnings })
    }
}

/// The ball of each of some ascending rows.
fn balls_of(scan: &Scan<'_>, rows: &[Candidate]) -> Result<Vec<u32>> {
    let in_run = |run: &RunScan<'_>| {
        let later = &rows[rows.partition_point(|chosen| chosen.row.run() < run.run)..];
        let positions: Vec<usize> = later
            .iter()
            .take_while(|chosen| chosen.row.run() == run.run)
            .map(|chosen| chosen.row.position_in_run())
            .collect();
        Ok(if positions.is_empty() { Vec::new() } else { run.members()?.balls_at(&positions) })
    };
    let mut balls = Vec::with_capacity(rows.len());
    scan.fold(in_run, |more| balls.extend(more))?;
    Ok(balls)
}
