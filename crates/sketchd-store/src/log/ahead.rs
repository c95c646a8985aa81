//! Rows that can be read while they are still on their way to the disk.

use super::Log;
use crate::blocks::{self, Numbered};
use crate::entry::Entry;

impl Log {
    /// A handle that reads as if `entries` had been appended just now. They may yet fail to be.
    pub fn ahead(&self, entries: &[Entry]) -> Self {
        let mut next = self.rows();
        let blocks = entries.iter().flat_map(|entry| blocks::split(&entry.batches, &mut next));
        Self { ahead: Some(blocks.collect()), ..self.clone() }
    }

    pub(super) fn unwritten(&self) -> &[Numbered] {
        self.ahead.as_deref().unwrap_or_default()
    }

    pub(super) fn unwritten_at(&self, row: u64) -> Option<&Numbered> {
        let blocks = self.unwritten();
        blocks.get(blocks.partition_point(|block| block.end_row() <= row)).filter(|block| block.first_row <= row)
    }
}
