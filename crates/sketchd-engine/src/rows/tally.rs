//! Counting rows that may have weights.

use std::iter::Sum;
use std::ops::AddAssign;

use arrow::buffer::BooleanBuffer;

/// Some rows and their summed weight. A row without a weight weighs 1.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    pub rows: u64,
    pub weight: f64,
}

impl Tally {
    /// The rows that are set in `mask`.
    pub fn of(mask: &BooleanBuffer, weights: Option<&[f64]>) -> Self {
        let rows = mask.count_set_bits() as u64;
        let weigh = |weights: &[f64]| mask.set_indices().fold(0.0, |sum, row| sum + weights[row]);
        Self { rows, weight: weights.map_or(rows as f64, weigh) }
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.rows += other.rows;
        self.weight += other.weight;
    }
}

impl Sum for Tally {
    fn sum<I: Iterator<Item = Self>>(tallies: I) -> Self {
        let mut sum = Self::default();
        tallies.for_each(|tally| sum += tally);
        sum
    }
}
