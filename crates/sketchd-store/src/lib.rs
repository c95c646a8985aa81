//! The durable row store of sketchd.
//!
//! This crate is a part of `sketchd-engine`, and its API may change in any release. Its disk format does not:
//! `docs/storage.md` describes it.
//!
//! A [`Store`] maps names to datasets. A dataset's [`Log`] appends entries to a journal, and seals the journal into
//! Parquet segments. An entry can remove rows, which a purge then takes out of the files. The crate knows nothing of sketches or HTTP.

#![doc(hidden)]

mod archive;
mod arrivals;
mod backup;
mod blocks;
mod cache;
mod catalog;
mod check;
mod derived;
mod disk;
mod entry;
mod error;
mod fs;
mod journal;
mod kept;
mod layout;
mod log;
mod manifest;
mod mend;
mod receipts;
mod record;
mod repair;
mod segment;
mod shared;
#[cfg(any(test, feature = "simulated"))]
pub mod simulated;
mod store;
#[cfg(test)]
mod tests;

pub use archive::{Archive, Contents, archive, unarchive};
pub use arrivals::Arrival;
pub use backup::backup;
pub use blocks::block_rows;
pub use check::{Report, check};
pub use derived::{Scratch, ScratchReader};
pub use entry::Entry;
pub use error::{Cause, Error};
pub use kept::Kept;
pub use log::{Log, Purge, Purged, Stretch};
pub use manifest::Meta;
pub use receipts::Receipt;
pub use repair::{Amend, Losses, Repair, Salvage};
pub use store::{Options, Store};

/// The version of the disk format that this build writes, and the newest that it reads.
pub const FORMAT: u32 = 2;
