//! How far two sets of rows differ, and how likely chance alone is to part them that far.
//!
//! `ordered` compares numbers, `mix` compares labels, and `joint` compares counts per ball. `chance` has the
//! distributions that their p-values come from.

mod chance;
mod joint;
mod mix;
mod ordered;
#[cfg(test)]
mod tests;

use std::iter::Sum;
use std::ops::{AddAssign, Sub};

pub use joint::joint_difference;
pub use mix::{Contrast, Mix};
pub use ordered::{Cell, largest_gap};

/// A distance from 0 to 1, and the chance of one as large between two random parts of one table.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Difference {
    pub distance: f64,
    pub p_value: f64,
}

/// The weight that some rows have in each of the two sets.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Split {
    pub a: f64,
    pub b: f64,
    /// The sum of the rows' squared weights, over both sets.
    pub squares: f64,
}

impl Split {
    /// One row, which may be in either set or both.
    #[inline(always)]
    pub fn of_row(weight: f64, in_a: bool, in_b: bool) -> Self {
        let (a, b) = (weight * f64::from(in_a), weight * f64::from(in_b));
        Self { a, b, squares: a * a + b * b }
    }

    pub fn weight(self) -> f64 {
        self.a + self.b
    }

    /// How many rows of equal weight would be as much evidence, in each set.
    fn as_rows(self) -> [f64; 2] {
        let rows_per_weight = if self.squares > 0.0 { self.weight() / self.squares } else { 0.0 };
        [self.a * rows_per_weight, self.b * rows_per_weight]
    }
}

impl AddAssign for Split {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        self.a += other.a;
        self.b += other.b;
        self.squares += other.squares;
    }
}

impl Sub for Split {
    type Output = Self;

    /// The rows that are left without some of them.
    fn sub(self, part: Self) -> Self {
        let less = |whole: f64, part: f64| (whole - part).max(0.0);
        Self { a: less(self.a, part.a), b: less(self.b, part.b), squares: less(self.squares, part.squares) }
    }
}

impl Sum for Split {
    fn sum<I: Iterator<Item = Self>>(splits: I) -> Self {
        let mut sum = Self::default();
        splits.for_each(|split| sum += split);
        sum
    }
}

/// The whole of each set. Neither is empty.
#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    /// The rows of the first set, with no weight in the second.
    pub a: Split,
    pub b: Split,
}

impl Sizes {
    pub fn both(self) -> Split {
        [self.a, self.b].into_iter().sum()
    }

    /// The share of each set's weight that some rows have.
    pub fn shares(self, part: Split) -> [f64; 2] {
        [(part.a / self.a.a).min(1.0), (part.b / self.b.b).min(1.0)]
    }

    /// Kish's effective size of each set.
    fn rows(self) -> [f64; 2] {
        [self.a.as_rows()[0], self.b.as_rows()[1]]
    }

    /// The p-value of the shares that some rows have in the two sets.
    pub fn p_value_of(self, part: Split) -> f64 {
        chance::fisher(part.as_rows(), (self.both() - part).as_rows())
    }
}
