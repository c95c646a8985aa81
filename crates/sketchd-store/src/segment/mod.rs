//! Sealed rows: plain Parquet files, each with a sidecar of checksums.
//!
//! Pages are short and use no dictionary, so any page can be decoded alone, and reading a row costs the same
//! however large its segment is.

mod cuts;
mod index;
mod read;
mod remains;
mod sums;
mod write;

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use cuts::{next_segment, row_groups};
pub use index::Index;
pub use read::Reader;
pub use remains::Remains;
pub use sums::sums_bytes;
pub use write::{common_schema, write, write_kept};

use crate::disk::File;
use crate::error::Error;
use crate::fs::Mode;
use crate::layout::Folder;

/// A segment's index counts rows in 32 bits.
pub const MOST_ROWS: u64 = 1 << 30;

/// A segment as the manifest lists it.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Segment {
    pub first_row: u64,
    pub rows: u64,
    pub bytes: u64,
    /// The CRC-32 of the segment's block sums, which ties both files to this entry.
    pub crc: u32,
    /// Numbers the segments that purges have written, from 1. With `first_row`, it names the files.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub rewrite: u64,
    /// The rows that are gone, and hold only nulls.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub blank_rows: u64,
}

fn is_zero(number: &u64) -> bool {
    *number == 0
}

impl Segment {
    /// One that is yet to be written.
    pub fn starting_at(first_row: u64, rewrite: u64) -> Self {
        Self { first_row, rewrite, ..Self::default() }
    }

    pub fn end_row(&self) -> u64 {
        self.first_row + self.rows
    }

    pub fn range(&self) -> Range<u64> {
        self.first_row..self.end_row()
    }

    /// Reads every byte of its two files.
    pub fn verify(&self, folder: &Folder) -> Result<(), Error> {
        let files = Files::open(folder, self)?;
        Index::read(&files, self)?.verify_all(&files.rows)
    }
}

/// A segment's two files, which stay readable once they are open.
pub struct Files {
    pub rows: Arc<File>,
    sums: File,
}

impl Files {
    pub fn open(folder: &Folder, segment: &Segment) -> Result<Self, Error> {
        let sums = folder.disk.open(&folder.sums(segment), Mode::Read)?;
        Ok(Self { rows: Arc::new(folder.disk.open(&folder.segment(segment), Mode::Read)?), sums })
    }
}
