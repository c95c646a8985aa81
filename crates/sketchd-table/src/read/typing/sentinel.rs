//! Numbers such as -999, which some publishers write for a missing value.

use arrow::array::{Array, AsArray};
use arrow::datatypes::{Float64Type, Int64Type};

use super::convert::Converted;

/// Fewer other values say too little of where the column lies.
const FEWEST_OTHERS: usize = 3;
/// A lone value above the rest must lie so many of their ranges away, since prices end in nines too.
const LONE_GAP: f64 = 5.0;

/// The least and the greatest of some numbers.
#[derive(Clone, Copy)]
pub struct Ends {
    pub least: f64,
    pub greatest: f64,
}

impl Ends {
    pub const NONE: Self = Self { least: f64::INFINITY, greatest: f64::NEG_INFINITY };

    /// Written so that it compiles to vector instructions.
    pub fn of<T: Copy + PartialOrd>(values: &[T], to_float: impl Fn(T) -> f64) -> Self {
        let Some(&first) = values.first() else { return Self::NONE };
        let (mut least, mut greatest) = ([first; 8], [first; 8]);
        let (chunks, rest) = values.as_chunks::<8>();
        for chunk in chunks {
            for lane in 0..8 {
                least[lane] = if chunk[lane] < least[lane] { chunk[lane] } else { least[lane] };
                greatest[lane] = if chunk[lane] > greatest[lane] { chunk[lane] } else { greatest[lane] };
            }
        }
        least.iter().chain(&greatest).chain(rest).fold(Self::NONE, |ends, &value| ends.with(to_float(value)))
    }

    pub fn with(self, value: f64) -> Self {
        self.merge(Self { least: value, greatest: value })
    }

    pub fn merge(self, other: Self) -> Self {
        Self { least: self.least.min(other.least), greatest: self.greatest.max(other.greatest) }
    }

    /// The greatest size, whatever the sign. It is 0 with no numbers.
    pub fn magnitude(self) -> f64 {
        self.greatest.max(-self.least).max(0.0)
    }
}

fn is_filler(value: f64) -> bool {
    value == f64::from(i16::MIN)
        || (value.abs() >= 99.0 && value.to_string().bytes().all(|byte| b"-.9".contains(&byte)))
}

/// An end of the column that is all nines and lies far from the rest, with the number of cells that hold it.
pub fn sentinel(ends: Ends, blocks: &[Converted]) -> Option<(f64, usize)> {
    [ends.least, ends.greatest].into_iter().filter(|end| is_filler(*end)).find_map(|end| {
        let (mut cells, mut others) = (0, 0);
        let mut rest = Ends::NONE;
        blocks.iter().flat_map(|block| numbers(&block.array)).for_each(|value| {
            if value == end {
                cells += 1;
            } else {
                others += 1;
                rest = rest.with(value);
            }
        });
        let gap = (rest.least - end).max(end - rest.greatest);
        let least_gap = (rest.greatest - rest.least) * if end > 0.0 && cells == 1 { LONE_GAP } else { 1.0 };
        let is_only_negative = end <= -999.0 && rest.least >= 0.0;
        (cells > 0 && others >= FEWEST_OTHERS && (gap > least_gap || is_only_negative)).then_some((end, cells))
    })
}

fn numbers(array: &dyn Array) -> impl Iterator<Item = f64> {
    let floats = array.as_primitive_opt::<Float64Type>().into_iter().flatten().flatten();
    let integers = array.as_primitive_opt::<Int64Type>().into_iter().flatten().flatten();
    floats.chain(integers.map(|integer| integer as f64))
}
