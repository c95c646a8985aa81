//! Sealed rows: plain Parquet files, each with a sidecar of checksums.
//!
//! Pages are short and use no dictionary, so any page can be decoded alone, and reading a row costs the same
//! however large its segment is.

mod index;
mod read;
mod sums;
mod write;

use serde::{Deserialize, Serialize};

pub use index::Index;
pub use read::Reader;
pub use sums::sums_bytes;
pub use write::{common_schema, write};

/// A segment as the manifest lists it.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Segment {
    pub first_row: u64,
    pub rows: u64,
    pub bytes: u64,
    /// The CRC-32 of the segment's block sums, which ties both files to this entry.
    pub crc: u32,
}

impl Segment {
    pub fn end_row(&self) -> u64 {
        self.first_row + self.rows
    }
}
