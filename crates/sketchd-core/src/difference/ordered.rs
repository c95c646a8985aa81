//! The Kolmogorov-Smirnov distance, from values that have been gathered into cells.

use super::chance::{best_of, kolmogorov};
use super::{Difference, Sizes, Split};

/// Some values that lie together. No value of another cell lies among them.
#[derive(Clone, Copy, Debug)]
pub struct Cell {
    /// Their weight in each set.
    pub weights: [f64; 2],
    /// Whether they are all equal, so that nothing is hidden inside the cell.
    pub is_point: bool,
}

/// The largest gap between the two distribution functions at the end of a cell. Also, for each cell, a bound on the
/// gap inside it. The cells ascend. A set without values is as far as can be from one that has some.
pub fn largest_gap(cells: &[Cell]) -> (f64, Vec<f64>) {
    let totals = [0, 1].map(|set| cells.iter().map(|cell| cell.weights[set]).sum::<f64>());
    if totals.contains(&0.0) {
        return (f64::from(totals != [0.0; 2]), vec![0.0; cells.len()]);
    }
    let gap = |a: f64, b: f64| (a / totals[0] - b / totals[1]).abs();
    let (mut a, mut b) = (0.0, 0.0);
    let mut largest = 0.0f64;
    let bounds = cells.iter().map(|cell| {
        let (next_a, next_b) = (a + cell.weights[0], b + cell.weights[1]);
        let bound = if cell.is_point { 0.0 } else { gap(next_a, b).max(gap(a, next_b)) };
        (a, b) = (next_a, next_b);
        largest = largest.max(gap(a, b));
        bound
    });
    let bounds = bounds.collect();
    (largest, bounds)
}

impl Sizes {
    /// The difference in a column whose values are `distance` apart. Its p-value also answers for the `missing` rows.
    pub fn of_ordered(self, distance: f64, missing: Split) -> Difference {
        let (rows, missing_shares) = (self.rows(), self.shares(missing));
        let present = [0, 1].map(|set| rows[set] * (1.0 - missing_shares[set]));
        let of_values = present.iter().all(|&rows| rows > 0.0).then(|| kolmogorov(distance, present));
        let of_gaps = (missing.weight() > 0.0).then(|| self.p_value_of(missing));
        let p_values: Vec<f64> = of_values.into_iter().chain(of_gaps).collect();
        Difference { distance, p_value: best_of(&p_values) }
    }
}
