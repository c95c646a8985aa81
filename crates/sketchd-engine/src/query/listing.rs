//! Lists of stored rows, in order and a page at a time.

use std::collections::VecDeque;

use arrow::array::{ArrayRef, RecordBatch};
use arrow::datatypes::SchemaRef;

use super::Sketch;
use super::odd::Scorer;
use super::output::{beside_stored, id_column, number_column};
use crate::error::{ErrorKind, Result, from_store};
use crate::rows::{RowId, RowRange, Run, rows_per_block};
use crate::runtime::stop_if;
use crate::scan::Selector;
use crate::sketch::{MemberReader, NO_BALL};

/// The most rows in one batch of a listing.
const BATCH_ROWS: usize = 8192;
/// A batch of long rows has about this size.
const BATCH_BYTES: u64 = 8 << 20;
/// Row numbers are held for a page of up to this many. For a longer one they are found twice.
const HELD_ROWS: u64 = 1 << 20;

/// Which part of a list to return.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Page {
    /// Begin after this row.
    pub after: Option<u64>,
    /// `None` lists to the end.
    pub limit: Option<u64>,
    /// False gives row numbers only.
    pub values: bool,
    /// The columns to return. By default, all.
    pub columns: Vec<String>,
    /// Add each row's `_score`.
    pub scores: bool,
}

impl Default for Page {
    fn default() -> Self {
        Self { after: None, limit: None, values: true, columns: Vec::new(), scores: false }
    }
}

pub(super) enum Pick {
    /// The members of these balls.
    Balls(Vec<u32>),
    Everything,
    Selected(Selector),
}

struct Found {
    row: RowId,
    /// Its ball, if the list shows that.
    ball: u32,
}

/// A page of rows, read from disk as it is iterated.
pub struct Listing {
    /// The rows in the whole list.
    pub count: u64,
    /// The `after` of the next page, if there is one.
    pub next_after: Option<u64>,
    /// The schema of every batch.
    pub schema: SchemaRef,
    sketch: Sketch,
    pick: Pick,
    columns: Vec<usize>,
    scorer: Option<Scorer>,
    /// The rows in the page, at most.
    page_rows: u64,
    row_bytes: u64,
    /// Rows that have been found and not yet returned.
    found: VecDeque<Found>,
    /// The rows yet to be searched.
    unsearched: RowRange,
}

impl Listing {
    pub(super) fn new(sketch: &Sketch, pick: Pick, count: u64, page: &Page) -> Result<Self> {
        let columns = sketch.paged_columns(page)?;
        let start = page.after.map_or(RowId::FIRST, |after| RowId(after) + 1);
        let mut listing = Self {
            count,
            next_after: None,
            schema: sketch.snapshot.schema(),
            sketch: sketch.clone(),
            pick,
            page_rows: page.limit.map_or(count, |limit| limit.min(count)),
            row_bytes: sketch.row_bytes(&columns) + 3 * size_of::<u64>() as u64,
            columns,
            scorer: page.scores.then(|| sketch.scorer()).transpose()?,
            found: VecDeque::new(),
            unsearched: RowRange::new(start, if count == 0 { start } else { sketch.snapshot.end }),
        };
        sketch.room.need_briefly(listing.held_bytes())?;
        listing.schema = listing.fetch(&[])?.schema();
        if let Some(limit) = page.limit.filter(|&limit| limit < count) {
            listing.end_after(limit)?;
        }
        Ok(listing)
    }

    /// The most rows that it will return, and about how large one is.
    #[doc(hidden)]
    pub fn size(&self) -> (u64, u64) {
        (self.page_rows, self.row_bytes)
    }

    /// About how much memory it takes at any time, with the batch that is in use.
    #[doc(hidden)]
    pub fn held_bytes(&self) -> u64 {
        let run_rows = self.sketch.total_rows().min(Run::ROWS as u64);
        let is_cut = self.page_rows < self.count;
        let found_rows = self.count.min(run_rows + if is_cut { self.page_rows.min(HELD_ROWS) } else { 0 });
        let scored = self.scorer.as_ref().map_or(0, |_| 3 * self.sketch.footprint().point_bytes);
        let batch = self.page_rows.min(self.batch_rows() as u64) * (2 * self.row_bytes + scored);
        2 * found_rows * size_of::<Found>() as u64 + 8 * run_rows + batch + 1024 * self.columns.len() as u64
    }

    fn batch_rows(&self) -> usize {
        let scored_columns = self.scorer.as_ref().map_or(0, |scorer| scorer.encoder.columns.len());
        let most = (BATCH_BYTES / self.row_bytes).clamp(16, BATCH_ROWS as u64) as usize;
        rows_per_block(self.columns.len() + scored_columns).min(most)
    }

    /// Finds where a page of `limit` rows ends, which a caller needs before it sends any.
    fn end_after(&mut self, limit: u64) -> Result<()> {
        let start = self.unsearched.start;
        let mut skipped = 0;
        while skipped + self.found.len() as u64 <= limit && !self.unsearched.is_empty() {
            if self.found.len() as u64 > HELD_ROWS {
                skipped += self.found.drain(..self.found.len() - 1).len() as u64;
            }
            self.search()?;
        }
        let wanted = (limit - skipped) as usize;
        if self.found.len() > wanted {
            self.found.truncate(wanted);
            let last = self.found.back().map(|found| found.row);
            self.next_after = last.map(|last| last.0);
            self.unsearched.end = last.map_or(RowId::FIRST, |last| last + 1);
        }
        if skipped > 0 {
            self.found = VecDeque::new();
            self.unsearched.start = start;
        }
        Ok(())
    }

    /// Searches the next run.
    fn search(&mut self) -> Result<()> {
        stop_if(&self.sketch.cancelled)?;
        let Some(run) = self.unsearched.runs(&self.sketch.snapshot.kept).next() else {
            self.unsearched.start = self.unsearched.end;
            return Ok(());
        };
        let members = MemberReader::new(&self.sketch.snapshot, &self.sketch.log, &self.sketch.cancelled);
        let ball_at = if matches!(self.pick, Pick::Balls(_)) { Vec::new() } else { members.balls(run)? };
        let positions = match &self.pick {
            Pick::Balls(balls) => members.of(run, balls)?,
            Pick::Selected(selector) => self.sketch.scan(selector).run(run).selected()?.set_indices_u32().collect(),
            Pick::Everything => (0..Run::ROWS as u32).filter(|&at| ball_at[at as usize] != NO_BALL).collect(),
        };
        let found_at =
            |at: u32| Found { row: run.row(at as usize), ball: *ball_at.get(at as usize).unwrap_or(&NO_BALL) };
        self.found.extend(positions.into_iter().map(found_at).filter(|found| self.unsearched.contains(found.row)));
        self.unsearched.start = run.rows().end;
        Ok(())
    }

    fn fetch(&self, found: &[Found]) -> Result<RecordBatch> {
        let sketch = &self.sketch;
        let rows: Vec<u64> = found.iter().map(|found| found.row.0).collect();
        let mut own = vec![("_row", id_column(rows.iter().copied()))];
        if !matches!(self.pick, Pick::Balls(_)) {
            let exemplars = found.iter().map(|found| sketch.id(sketch.shown_for(found.ball as usize)).0);
            own.push(("_exemplar", id_column(exemplars)));
        }
        if let Some(scorer) = &self.scorer {
            let readings = scorer.encoder.read(self.values(&rows, &scorer.encoder.columns)?.iter(), rows.len())?;
            own.push(("_score", number_column(scorer.scores(&readings).scores.into_iter().map(Some))));
        }
        let names = self.columns.iter().map(|&at| sketch.snapshot.plan.name(at));
        beside_stored(own, names.zip(self.values(&rows, &self.columns)?).collect())
    }

    fn values(&self, rows: &[u64], columns: &[usize]) -> Result<Vec<ArrayRef>> {
        if columns.is_empty() {
            return Ok(Vec::new());
        }
        let batch = self.sketch.log.take(rows, &self.sketch.snapshot.schema(), columns);
        Ok(batch.map_err(from_store)?.columns().to_vec())
    }

    fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        let wanted = self.batch_rows();
        while self.found.len() < wanted && !self.unsearched.is_empty() {
            self.search()?;
        }
        let found: Vec<_> = self.found.drain(..wanted.min(self.found.len())).collect();
        (!found.is_empty()).then(|| self.fetch(&found)).transpose()
    }
}

impl Iterator for Listing {
    type Item = Result<RecordBatch>;

    fn next(&mut self) -> Option<Self::Item> {
        let batch = self.next_batch().transpose();
        if let Some(Err(_)) = batch {
            self.found.clear();
            self.unsearched = RowRange::default();
        }
        batch
    }
}

impl Sketch {
    /// Checks a page, and finds the stored columns that it asks for.
    pub(super) fn paged_columns(&self, page: &Page) -> Result<Vec<usize>> {
        if page.limit == Some(0) {
            return Err(ErrorKind::InvalidQuery.because("limit must be at least 1."));
        }
        let columns = self.positions(&page.columns)?;
        Ok(if page.values { columns } else { Vec::new() })
    }

    /// The rows that an exemplar stands for, itself included.
    pub fn members(&self, exemplar: u64, page: &Page) -> Result<Listing> {
        let shown = self.shown_with_id(exemplar)?;
        let balls: Vec<u32> =
            (0..self.snapshot.balls.len() as u32).filter(|&ball| self.shown_for(ball as usize) == shown).collect();
        let count = balls.iter().map(|&ball| self.snapshot.balls[ball as usize].rows).sum();
        Listing::new(self, Pick::Balls(balls), count, page)
    }

    /// `_row` and `_exemplar` of every row, with the values of the columns that `page` names.
    pub fn assignments(&self, page: &Page) -> Result<Listing> {
        let page = Page { values: page.values && !page.columns.is_empty(), ..page.clone() };
        Listing::new(self, Pick::Everything, self.total_rows(), &page)
    }

    /// One stored row, with its `_exemplar`.
    pub fn row(&self, row: u64) -> Result<RecordBatch> {
        self.refuse_if_gone(row)?;
        let mut listing = Listing::new(self, Pick::Everything, 1, &Page::default())?;
        listing.unsearched = RowRange::new(RowId(row), RowId(row) + 1).intersection(self.snapshot.rows());
        listing.next_batch()?.ok_or_else(|| {
            let version = &self.version;
            let rows = self.total_rows();
            let numbering = "Rows are numbered from 0, in the order of their arrival.";
            ErrorKind::RowNotFound
                .because(format!("Row {row} is not among the {rows} rows of version {version}. {numbering}"))
        })
    }
}
