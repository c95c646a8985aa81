//! Stored rows, read in order a block at a time.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use roaring::RoaringTreemap;
use sketchd_store::{Kept, Log};
use sketchd_table::arrays::take_rows;

use super::{RowId, RowRange};
use crate::error::{Result, from_store, internal};
use crate::runtime::stop_if;

/// Scattered rows are fetched in blocks of about this many values.
const BLOCK_VALUES: usize = 1 << 20;
/// A subset of up to this many values is fetched once and held.
const HELD_VALUES: u64 = 8 << 20;

pub(crate) fn rows_per_block(columns: usize) -> usize {
    (BLOCK_VALUES / columns.max(1)).clamp(64, 1 << 16)
}

/// The numbers of a block's rows.
#[derive(Clone)]
pub(crate) enum RowIds {
    From(RowId),
    Listed(Arc<[u64]>),
}

impl RowIds {
    #[inline]
    pub fn get(&self, position: usize) -> RowId {
        match self {
            Self::From(first) => *first + position as u64,
            Self::Listed(rows) => RowId(rows[position]),
        }
    }

    /// How many of a block's rows lie before `row`.
    pub fn before(&self, row: RowId, block_rows: usize) -> usize {
        match self {
            Self::From(first) => RowRange::new(*first, row).len().min(block_rows as u64) as usize,
            Self::Listed(rows) => rows.partition_point(|&other| other < row.0),
        }
    }
}

type Block = (RowIds, RecordBatch);
type Blocks<'a> = Box<dyn Iterator<Item = Result<Block>> + 'a>;

/// The kept rows in a range of a dataset's, or some of them.
#[derive(Clone)]
pub(crate) struct Source<'a> {
    pub log: &'a Log,
    pub schema: SchemaRef,
    pub rows: RowRange,
    pub kept: Arc<Kept>,
    subset: Option<&'a RoaringTreemap>,
    held: Option<Vec<Block>>,
    cancelled: &'a AtomicBool,
}

impl<'a> Source<'a> {
    pub fn new(log: &'a Log, schema: SchemaRef, rows: RowRange, kept: Arc<Kept>, cancelled: &'a AtomicBool) -> Self {
        Self { log, schema, rows, kept, subset: None, held: None, cancelled }
    }

    pub fn only(self, subset: Option<&'a RoaringTreemap>) -> Self {
        Self { subset, held: None, ..self }
    }

    /// Another range of the same dataset's rows.
    pub fn over(&self, rows: RowRange) -> Self {
        Self::new(self.log, Arc::clone(&self.schema), rows, Arc::clone(&self.kept), self.cancelled)
    }

    /// The row that has `before` others before it here.
    pub fn nth_row(&self, before: u64) -> Option<RowId> {
        match self.subset {
            Some(subset) => subset.select(before).map(RowId),
            None => Some(RowId(self.kept.nth_from(self.rows.start.0, before))).filter(|&row| self.rows.contains(row)),
        }
    }

    pub fn can_be_held(&self) -> bool {
        self.count() * self.schema.fields().len() as u64 <= HELD_VALUES
    }

    /// Fetches a small subset now, for a caller that will pass over it many times.
    pub fn held(self) -> Result<Self> {
        if !self.can_be_held() {
            return Ok(self);
        }
        let held = self.blocks(&self.all_columns()).collect::<Result<_>>()?;
        Ok(Self { held: Some(held), ..self })
    }

    pub fn count(&self) -> u64 {
        self.subset.map_or_else(|| self.kept.count(self.rows.numbers()), RoaringTreemap::len)
    }

    pub fn all_columns(&self) -> Vec<usize> {
        (0..self.schema.fields().len()).collect()
    }

    pub fn blocks<'b>(&'b self, columns: &'b [usize]) -> impl Iterator<Item = Result<Block>> + 'b {
        let blocks: Blocks<'b> = match (&self.held, self.subset) {
            (Some(held), _) => {
                Box::new(held.iter().map(|(ids, batch)| Ok((ids.clone(), batch.project(columns).map_err(internal)?))))
            }
            (None, Some(subset)) => self.scattered_blocks(subset, columns),
            (None, None) => self.consecutive_blocks(columns),
        };
        blocks.map(|block| stop_if(self.cancelled).and(block))
    }

    fn scattered_blocks<'b>(&'b self, subset: &'b RoaringTreemap, columns: &'b [usize]) -> Blocks<'b> {
        let mut rows = subset.iter();
        Box::new(std::iter::from_fn(move || {
            let ids: Arc<[u64]> = rows.by_ref().take(rows_per_block(columns.len())).collect();
            let batch = (!ids.is_empty()).then(|| self.log.take(&ids, &self.schema, columns))?;
            Some(batch.map(|batch| (RowIds::Listed(ids), batch)).map_err(from_store))
        }))
    }

    /// Where rows are gone, a block is read whole and then thinned out.
    fn consecutive_blocks<'b>(&'b self, columns: &'b [usize]) -> Blocks<'b> {
        let scan_from = move |row: u64| self.log.scan(row..self.rows.end.0, &self.schema, columns);
        let mut next = self.kept.next_from(self.rows.start.0);
        let mut scan = scan_from(next);
        Box::new(std::iter::from_fn(move || {
            let first = self.kept.next_from(next);
            if first > next {
                scan = scan_from(first);
            }
            next = first;
            Some(scan.next()?.map_err(from_store).and_then(|batch| {
                next = first + batch.num_rows() as u64;
                let Some(mask) = self.kept.mask(first..next) else { return Ok((RowIds::From(RowId(first)), batch)) };
                let positions: Vec<usize> = mask.set_indices().collect();
                let ids = RowIds::Listed(positions.iter().map(|&position| first + position as u64).collect());
                Ok((ids, take_rows(&batch, &positions).map_err(internal)?))
            }))
        }))
    }
}
