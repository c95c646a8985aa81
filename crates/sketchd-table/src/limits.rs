//! Bounds on what one body may cost.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::error::{Error, ErrorKind, quote};

/// What any cell is charged, whatever its type: the size it has once its column turns out to hold numbers.
pub(crate) const CELL_BYTES: u64 = 8;

/// What an Arrow array costs before its first value.
pub(crate) const ARRAY_BYTES: u64 = 128;

const MAX_NAME_BYTES: usize = 4096;

/// Bounds on what one body may cost.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Limits {
    /// Bounds the decompressed bytes and, separately, the table in memory: eight bytes a cell, missing ones
    /// included, plus its text, with dictionaries, runs and views expanded.
    pub max_decoded_bytes: u64,
    /// Bounds the dataset's columns, those added by the batch included.
    pub max_columns: usize,
    /// Bounds the size of any one value.
    pub max_cell_bytes: usize,
    /// Bounds nesting in JSON.
    pub max_json_depth: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { max_decoded_bytes: 2 << 30, max_columns: 100_000, max_cell_bytes: 16 << 20, max_json_depth: 64 }
    }
}

impl Limits {
    pub(crate) fn check_columns(&self, columns: usize) -> Result<(), Error> {
        if columns <= self.max_columns {
            return Ok(());
        }
        Err(too_large(format!(
            "The table has at least {columns} columns, and the limit max_columns is {}. Post fewer columns.",
            self.max_columns
        )))
    }

    #[inline]
    pub(crate) fn check_cell(&self, bytes: usize) -> Result<(), Error> {
        if bytes <= self.max_cell_bytes { Ok(()) } else { Err(self.cell_too_large(bytes)) }
    }

    #[cold]
    fn cell_too_large(&self, bytes: usize) -> Error {
        too_large(format!(
            "A cell holds {bytes} bytes, and the limit max_cell_bytes is {}. Shorten it or leave its column out.",
            self.max_cell_bytes
        ))
    }

    pub(crate) fn check_decoded(&self, bytes: u64) -> Result<(), Error> {
        if bytes <= self.max_decoded_bytes {
            return Ok(());
        }
        Err(too_large(format!(
            "The batch decodes to at least {bytes} bytes, and the limit max_decoded_bytes is {}. Post it in smaller \
             batches.",
            self.max_decoded_bytes
        )))
    }
}

/// Names are repeated in every row of JSON output, so a long one costs far more than a long cell.
pub(crate) fn check_name(name: &str) -> Result<(), Error> {
    if name.len() <= MAX_NAME_BYTES {
        return Ok(());
    }
    Err(too_large(format!(
        "The column name {} has {} bytes, and the limit for a name is {MAX_NAME_BYTES}. Shorten it.",
        quote(name),
        name.len()
    )))
}

pub(crate) fn too_large(message: String) -> Error {
    Error::new(ErrorKind::TooLarge, message)
}

/// A running total against `max_decoded_bytes`, charged before memory is taken and shared between threads.
pub(crate) struct Budget<'a> {
    pub limits: &'a Limits,
    spent: AtomicU64,
}

impl<'a> Budget<'a> {
    pub fn new(limits: &'a Limits) -> Self {
        Self { limits, spent: AtomicU64::new(0) }
    }

    pub fn charge(&self, bytes: u64) -> Result<(), Error> {
        // Checked alone first, so that a forged length cannot wrap the total.
        self.limits.check_decoded(bytes)?;
        self.limits.check_decoded(self.spent.fetch_add(bytes, Ordering::Relaxed).saturating_add(bytes))
    }

    pub fn spent(&self) -> u64 {
        self.spent.load(Ordering::Relaxed)
    }

    pub fn charge_cells(&self, rows: usize, columns: usize) -> Result<(), Error> {
        self.charge((rows as u64).saturating_mul(columns as u64).saturating_mul(CELL_BYTES))
    }
}
