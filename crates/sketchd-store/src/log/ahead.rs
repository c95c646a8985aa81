//! Rows that can be read while they are still on their way to the disk.

use std::sync::Arc;

use arrow::record_batch::RecordBatch;

use super::Log;
use crate::blocks;
use crate::entry::Entry;

/// Some consecutive rows in memory.
#[derive(Clone)]
pub(super) struct Unwritten {
    pub first_row: u64,
    pub batch: Arc<RecordBatch>,
    pub bytes: u64,
}

impl Unwritten {
    pub fn end_row(&self) -> u64 {
        self.first_row + self.batch.num_rows() as u64
    }
}

impl Log {
    /// A handle that reads as if `entries` had been appended just now. They may yet fail to be.
    pub fn ahead(&self, entries: &[Entry]) -> Self {
        let mut next = self.rows();
        let number = |(batch, bytes): (RecordBatch, u64)| {
            let block = Unwritten { first_row: next, batch: Arc::new(batch), bytes };
            next = block.end_row();
            block
        };
        let blocks = entries.iter().flat_map(|entry| blocks::split(&entry.batches));
        Self { ahead: Some(blocks.map(number).collect()), ..self.clone() }
    }

    pub(super) fn unwritten(&self) -> &[Unwritten] {
        self.ahead.as_deref().unwrap_or_default()
    }

    pub(super) fn unwritten_at(&self, row: u64) -> Option<&Unwritten> {
        let blocks = self.unwritten();
        blocks.get(blocks.partition_point(|block| block.end_row() <= row)).filter(|block| block.first_row <= row)
    }
}
