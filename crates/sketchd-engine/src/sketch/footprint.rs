//! About how much memory it takes to work on a sketch. `tests/bench/run load` checks the figures against the process.

use super::Extent;
use crate::settings::DEFAULT_EXEMPLARS;

const VALUE_BYTES: u64 = 8;
/// What a column costs in arrays, fields and statistics, however few its rows.
const COLUMN_BYTES: u64 = 2048;
/// A row's ball, distance and place, while its block is absorbed.
const ASSIGNED_ROW_BYTES: u64 = 64;
const BALL_BYTES: u64 = 256;
/// Points are held as given, in the index, and twice more in single precision.
const COPIES_IN_SEARCH: u64 = 3;

/// The sizes that the memory of a sketch's work depends on.
#[derive(Clone, Copy)]
pub(crate) struct Footprint {
    pub exemplars: u64,
    pub columns: u64,
    /// Of a stored row, going by the exemplars.
    pub row_bytes: u64,
    /// Of a row's coordinates.
    pub point_bytes: u64,
}

impl Footprint {
    /// For a fit that may have this many columns, all in the distance.
    pub fn widened_to(self, columns: usize) -> Self {
        let columns = self.columns.max(columns as u64);
        let least = columns * VALUE_BYTES;
        Self { columns, row_bytes: self.row_bytes.max(least), point_bytes: self.point_bytes.max(least), ..self }
    }

    /// The exemplars' coordinates.
    pub fn points(self) -> u64 {
        self.exemplars * self.point_bytes
    }

    /// The arrays of a table with all its columns, but without their values.
    pub fn arrays(self) -> u64 {
        self.columns * COLUMN_BYTES
    }

    /// An index of the exemplars.
    pub fn searching(self) -> u64 {
        (1 + COPIES_IN_SEARCH) * self.points() + self.exemplars * BALL_BYTES + self.arrays()
    }

    /// The rows in a block, out of so many.
    fn block_rows(self, rows: u64) -> u64 {
        rows.min(sketchd_store::block_rows(self.row_bytes))
    }

    /// A pass over so many stored rows, with their coordinates. One block is read while the one before is in use.
    pub fn passing(self, rows: u64) -> u64 {
        self.block_rows(rows) * (2 * self.row_bytes + 2 * self.point_bytes + ASSIGNED_ROW_BYTES) + self.arrays()
    }

    fn envelopes(self, balls: u64) -> u64 {
        balls * self.columns * size_of::<Extent>() as u64
    }

    /// Taking in so many rows. The exemplars are copied, as is each envelope that a row joins.
    pub fn absorbing(self, rows: u64) -> u64 {
        let grown =
            Self { exemplars: self.exemplars.max((self.exemplars + rows).min(DEFAULT_EXEMPLARS as u64)), ..self };
        let envelopes = self.envelopes(grown.exemplars.min(rows));
        grown.searching() + grown.exemplars * self.row_bytes + envelopes + self.passing(rows)
    }

    /// A new fit of so many rows. A large budget comes with a set radius, and then says little of the exemplars.
    pub fn fitting(self, rows: u64, budget: usize) -> u64 {
        const SURVEYED_BYTES: u64 = 32 << 20;
        let likely = (2 * self.exemplars).max(16 * DEFAULT_EXEMPLARS as u64);
        let most = rows.min(budget as u64).min(likely);
        // Only a ball of two rows or more has an envelope, so there may be many exemplars or many envelopes.
        let sketch = |exemplars: u64| {
            let new = Self { exemplars, ..self };
            new.searching() + exemplars * self.row_bytes + new.envelopes(exemplars.min(rows - exemplars))
        };
        sketch(most).max(sketch(most.min(rows / 2)))
            + self.passing(rows)
            + SURVEYED_BYTES.min(2 * rows * self.point_bytes)
    }

    /// Writing a segment of a dataset that has had so many rows.
    pub fn sealing(self, rows: u64) -> u64 {
        2 * self.block_rows(rows) * self.row_bytes + 4 * self.arrays()
    }
}
