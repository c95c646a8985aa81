//! Sealed rows: plain Parquet files, each with a sidecar of checksums.
//!
//! Pages are short and use no dictionary, so any page can be decoded alone, and reading a row costs the same
//! however large its segment is.

mod index;
mod read;
mod sums;
mod write;

pub use index::Index;
pub use read::Reader;
pub use sums::sums_bytes;
pub use write::{common_schema, write};
