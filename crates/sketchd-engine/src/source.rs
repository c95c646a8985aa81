//! Stored rows, read a block at a time.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use roaring::RoaringTreemap;
use sketchd_store::Log;

use crate::error::{from_store, internal};
use crate::{ErrorKind, Result};

/// Scattered rows are fetched in blocks of about this many cells.
const BLOCK_CELLS: usize = 1 << 20;
/// A subset of up to this many cells is fetched once and held.
const HELD_CELLS: u64 = 8 << 20;

pub(crate) fn check(cancelled: &AtomicBool) -> Result<()> {
    if cancelled.load(Ordering::Relaxed) {
        Err(ErrorKind::Cancelled.because("The work was called off."))
    } else {
        Ok(())
    }
}

pub(crate) fn rows_per_block(columns: usize) -> usize {
    (BLOCK_CELLS / columns.max(1)).clamp(64, 1 << 16)
}

/// The numbers of a block's rows.
#[derive(Clone)]
pub(crate) enum RowIds {
    From(u64),
    Listed(Arc<[u64]>),
}

impl RowIds {
    #[inline]
    pub fn get(&self, position: usize) -> u64 {
        match self {
            Self::From(first) => first + position as u64,
            Self::Listed(rows) => rows[position],
        }
    }
}

pub(crate) type Block = (RowIds, RecordBatch);

/// A range of a dataset's rows, or some of them.
#[derive(Clone)]
pub(crate) struct Source<'a> {
    log: &'a Log,
    pub schema: SchemaRef,
    pub rows: Range<u64>,
    subset: Option<&'a RoaringTreemap>,
    held: Option<Vec<Block>>,
    cancelled: &'a AtomicBool,
}

impl<'a> Source<'a> {
    pub fn new(log: &'a Log, schema: SchemaRef, rows: Range<u64>, cancelled: &'a AtomicBool) -> Self {
        Self { log, schema, rows, subset: None, held: None, cancelled }
    }

    pub fn only(self, subset: Option<&'a RoaringTreemap>) -> Self {
        Self { subset, ..self }
    }

    /// Fetches a small subset now, for a caller that will pass over it many times.
    pub fn held(self) -> Result<Self> {
        if self.count() * self.schema.fields().len() as u64 > HELD_CELLS {
            return Ok(self);
        }
        let held = self.blocks(&self.all_columns()).collect::<Result<_>>()?;
        Ok(Self { held: Some(held), ..self })
    }

    pub fn count(&self) -> u64 {
        self.subset.map_or(self.rows.end - self.rows.start, RoaringTreemap::len)
    }

    pub fn all_columns(&self) -> Vec<usize> {
        (0..self.schema.fields().len()).collect()
    }

    pub fn blocks<'b>(&'b self, columns: &'b [usize]) -> impl Iterator<Item = Result<Block>> + 'b {
        let blocks: Box<dyn Iterator<Item = Result<Block>>> = if let Some(held) = &self.held {
            Box::new(held.iter().map(|(ids, batch)| Ok((ids.clone(), batch.project(columns).map_err(internal)?))))
        } else if let Some(subset) = self.subset {
            let mut rows = subset.iter();
            Box::new(std::iter::from_fn(move || {
                let ids: Arc<[u64]> = rows.by_ref().take(rows_per_block(columns.len())).collect();
                let batch = (!ids.is_empty()).then(|| self.log.take(&ids, &self.schema, columns))?;
                Some(batch.map(|batch| (RowIds::Listed(ids), batch)).map_err(from_store))
            }))
        } else {
            let mut next = self.rows.start;
            Box::new(self.log.scan(self.rows.clone(), &self.schema, columns).map(move |batch| {
                let batch = batch.map_err(from_store)?;
                let first = next;
                next += batch.num_rows() as u64;
                Ok((RowIds::From(first), batch))
            }))
        };
        blocks.map(|block| check(self.cancelled).and(block))
    }
}
