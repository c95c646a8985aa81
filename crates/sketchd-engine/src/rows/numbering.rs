//! Row numbers and ranges of them. They are types of their own, so that a number is never taken for a count.

use std::fmt;
use std::ops::{Add, Range};

use serde::{Deserialize, Serialize};
use sketchd_store::Kept;

/// A row's number in its dataset, which never changes. As the end of a range, it is the number of the next row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct RowId(pub u64);

impl RowId {
    pub const FIRST: Self = Self(0);

    pub fn run(self) -> Run {
        Run(self.0 / Run::ROWS as u64)
    }

    /// How far the row is from the start of its run.
    pub fn position_in_run(self) -> usize {
        (self.0 % Run::ROWS as u64) as usize
    }
}

impl Add<u64> for RowId {
    type Output = Self;

    fn add(self, rows: u64) -> Self {
        Self(self.0.saturating_add(rows))
    }
}

impl fmt::Display for RowId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The rows from `start` up to, and not including, `end`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct RowRange {
    pub start: RowId,
    pub end: RowId,
}

impl RowRange {
    pub fn new(start: RowId, end: RowId) -> Self {
        Self { start, end }
    }

    /// All the numbers that a dataset had given out when its next row was `end`.
    pub fn before(end: RowId) -> Self {
        Self::new(RowId::FIRST, end)
    }

    pub fn len(self) -> u64 {
        self.end.0.saturating_sub(self.start.0)
    }

    pub fn is_empty(self) -> bool {
        self.start >= self.end
    }

    pub fn contains(self, row: RowId) -> bool {
        self.start <= row && row < self.end
    }

    pub fn intersection(self, other: Self) -> Self {
        Self::new(self.start.max(other.start), self.end.min(other.end))
    }

    /// The runs that hold any of these rows that is `kept`.
    pub fn runs(self, kept: &Kept) -> impl Iterator<Item = Run> {
        let first_from =
            move |row: RowId| Some(RowId(kept.next_from(row.0))).filter(|&row| row < self.end).map(RowId::run);
        std::iter::successors(first_from(self.start), move |run| first_from(run.rows().end))
    }

    /// The range as the store takes it.
    pub fn numbers(self) -> Range<u64> {
        self.start.0..self.end.0
    }
}

/// One of the equal segments into which row numbers are cut. Member lists are kept, and scans made, run by run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Run(u64);

impl Run {
    /// A position in a run fits in two bytes.
    pub const ROWS: usize = 1 << 16;

    pub fn row(self, position: usize) -> RowId {
        RowId(self.0 * Self::ROWS as u64) + position as u64
    }

    pub fn rows(self) -> RowRange {
        RowRange::new(self.row(0), self.row(Self::ROWS))
    }
}
