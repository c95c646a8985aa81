//! Lists of stored rows, in order and a page at a time.

use std::collections::VecDeque;
use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;

use super::brush::Selector;
use super::{Sketch, id_column, table};
use crate::error::from_store;
use crate::members::{NO_BALL, RUN_ROWS};
use crate::source::{check, rows_per_block};
use crate::{ErrorKind, Result};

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
}

impl Default for Page {
    fn default() -> Self {
        Self { after: None, limit: None, values: true, columns: Vec::new() }
    }
}

pub(super) enum Pick {
    /// The members of these balls.
    Balls(Vec<u32>),
    Everything,
    Selected(Selector),
}

/// A page of rows, read from disk as it is iterated.
pub struct Listing {
    /// The rows in the whole list.
    pub count: u64,
    /// The `after` of the next page, if there is one.
    pub next_after: Option<u64>,
    pub schema: SchemaRef,
    sketch: Sketch,
    pick: Pick,
    columns: Vec<usize>,
    /// Rows that have been found and not yet returned, each with its ball if the list shows that.
    found: VecDeque<(u64, u32)>,
    /// The rows yet to be searched.
    unsearched: std::ops::Range<u64>,
}

impl Listing {
    pub(super) fn new(sketch: &Sketch, pick: Pick, count: u64, page: &Page) -> Result<Self> {
        if page.limit == Some(0) {
            return Err(ErrorKind::InvalidQuery.because("limit must be at least 1."));
        }
        let columns = sketch.positions(&page.columns)?;
        let start = page.after.map_or(0, |after| after.saturating_add(1));
        let mut listing = Self {
            count,
            next_after: None,
            schema: sketch.snapshot.schema(),
            sketch: sketch.clone(),
            pick,
            columns: if page.values { columns } else { Vec::new() },
            found: VecDeque::new(),
            unsearched: start..if count == 0 { 0 } else { sketch.snapshot.rows },
        };
        listing.schema = listing.fetch(&[])?.schema();
        if let Some(limit) = page.limit.filter(|&limit| limit < count) {
            listing.end_after(limit)?;
        }
        Ok(listing)
    }

    /// Finds where a page of `limit` rows ends, which a caller needs before it sends any.
    fn end_after(&mut self, limit: u64) -> Result<()> {
        let (start, mut skipped) = (self.unsearched.start, 0);
        while skipped + self.found.len() as u64 <= limit && !self.unsearched.is_empty() {
            if self.found.len() as u64 > HELD_ROWS {
                skipped += self.found.drain(..self.found.len() - 1).len() as u64;
            }
            self.search()?;
        }
        let wanted = (limit - skipped) as usize;
        if self.found.len() > wanted {
            self.found.truncate(wanted);
            self.next_after = self.found.back().map(|&(row, _)| row);
            self.unsearched.end = self.next_after.map_or(0, |last| last + 1);
        }
        if skipped > 0 {
            (self.found, self.unsearched.start) = (VecDeque::new(), start);
        }
        Ok(())
    }

    /// Searches the next run.
    fn search(&mut self) -> Result<()> {
        check(&self.sketch.cancelled)?;
        let (run, reader) = (self.unsearched.start / RUN_ROWS, self.sketch.snapshot.members.reader());
        let (positions, balls) = match &self.pick {
            Pick::Balls(balls) => (reader.of(run, balls)?, Vec::new()),
            Pick::Selected(selector) => (selector.positions(&self.sketch, run)?, reader.balls(run)?),
            Pick::Everything => {
                let balls = reader.balls(run)?;
                ((0..RUN_ROWS as u32).filter(|&position| balls[position as usize] != NO_BALL).collect(), balls)
            }
        };
        let entry =
            |position: u32| (run * RUN_ROWS + u64::from(position), *balls.get(position as usize).unwrap_or(&NO_BALL));
        self.found.extend(positions.into_iter().map(entry).filter(|(row, _)| self.unsearched.contains(row)));
        self.unsearched.start = (run + 1) * RUN_ROWS;
        Ok(())
    }

    fn fetch(&self, found: &[(u64, u32)]) -> Result<RecordBatch> {
        let (sketch, rows) = (&self.sketch, found.iter().map(|&(row, _)| row).collect::<Vec<_>>());
        let mut out = vec![("_row", id_column(rows.iter().copied()))];
        if !matches!(self.pick, Pick::Balls(_)) {
            out.push((
                "_exemplar",
                id_column(found.iter().map(|&(_, ball)| sketch.id(sketch.shown_for(ball as usize)))),
            ));
        }
        if !self.columns.is_empty() {
            let values = sketch.shared.log.take(&rows, &sketch.snapshot.schema(), &self.columns).map_err(from_store)?;
            out.extend(
                self.columns
                    .iter()
                    .zip(values.columns())
                    .map(|(&at, array)| (sketch.snapshot.plan.name(at), Arc::clone(array))),
            );
        }
        table(out)
    }

    fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        let wanted = rows_per_block(self.columns.len()).min(8192);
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
            (self.found, self.unsearched) = (VecDeque::new(), 0..0);
        }
        batch
    }
}

impl Sketch {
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
        let mut listing = Listing::new(self, Pick::Everything, 1, &Page::default())?;
        listing.unsearched = row..self.snapshot.rows.min(row.saturating_add(1));
        listing.next_batch()?.ok_or_else(|| {
            let (version, rows) = (&self.version, self.total_rows());
            ErrorKind::RowNotFound
                .because(format!("Row {row} is not among the {rows} rows of version {version}. Rows count from 0."))
        })
    }
}
