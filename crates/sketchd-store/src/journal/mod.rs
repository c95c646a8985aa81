//! The files that take appended entries until they are sealed.

mod frame;
mod ipc;
mod replay;
mod salvage;
mod writer;

use std::collections::HashMap;

use arrow::datatypes::SchemaRef;
use arrow::record_batch::RecordBatch;

use crate::arrivals::Arrivals;
use crate::disk::File;
use crate::error::Error;
use crate::manifest::Meta;
use crate::receipts::{Digest, Receipt, digest};

pub use replay::{Ending, Snapshot};
pub use salvage::{Salvaged, first_row_of, is_empty};
pub use writer::Writer;

/// Where a run of rows lies in a journal.
#[derive(Clone)]
pub struct Chunk {
    pub log: u64,
    pub first_row: u64,
    pub rows: u64,
    pub schema: SchemaRef,
    pub bytes: u64,
    offset: u64,
    crc: u32,
}

impl Chunk {
    pub fn end_row(&self) -> u64 {
        self.first_row + self.rows
    }

    pub fn read(&self, file: &File) -> Result<RecordBatch, Error> {
        let damaged = |why: &str| Error::damaged(file.path(), format!("the rows at byte {} {why}", self.offset));
        let mut payload = vec![0; self.bytes as usize];
        file.read_at(self.offset, &mut payload)?;
        if crc32fast::hash(&payload) != self.crc {
            return Err(damaged("fail their checksum"));
        }
        match ipc::decode_batch(payload, &self.schema) {
            Ok(batch) if batch.num_rows() as u64 == self.rows => Ok(batch),
            Ok(_) => Err(damaged("are not as many as their frame says")),
            Err(cause) => Err(damaged(&format!("cannot be decoded ({cause})")).caused_by(cause)),
        }
    }
}

/// The committed entries of one journal, or of a stretch of one.
#[derive(Default)]
pub struct Contents {
    pub log: u64,
    pub end_row: u64,
    /// The size of the entries with their frames and marks.
    pub bytes: u64,
    pub chunks: Vec<Chunk>,
    pub meta: Meta,
    pub receipts: HashMap<Digest, Receipt>,
    pub arrivals: Arrivals,
}

impl Contents {
    pub fn new(log: u64, first_row: u64) -> Self {
        Self { log, end_row: first_row, ..Self::default() }
    }

    pub fn file_bytes(&self) -> u64 {
        frame::EMPTY_BYTES + self.bytes
    }

    pub fn extend(&mut self, later: Self) {
        self.end_row = later.end_row;
        self.bytes += later.bytes;
        self.chunks.extend(later.chunks);
        self.meta.extend(later.meta);
        self.receipts.extend(later.receipts);
        self.arrivals.extend(&later.arrivals);
    }

    fn commit(&mut self, chunks: &mut Vec<Chunk>, commit: frame::Commit) {
        let first_row = self.end_row;
        self.end_row = chunks.last().map_or(first_row, Chunk::end_row);
        self.chunks.append(chunks);
        self.record(first_row, commit);
    }

    /// Takes in the end of an entry whose rows began at `first_row`.
    fn record(&mut self, first_row: u64, commit: frame::Commit) {
        self.meta.extend(commit.meta);
        commit.time.into_iter().for_each(|time| self.arrivals.note(self.end_row, time));
        if let Some(frame::Key { key, fingerprint }) = commit.idempotency {
            self.receipts.insert(digest(&key), Receipt { first_row, rows: self.end_row - first_row, fingerprint });
        }
    }
}
