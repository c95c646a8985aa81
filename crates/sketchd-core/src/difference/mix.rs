//! The total variation between two mixes of labels, which are taken one at a time.

use super::chance::{best_of, chi_square, expected_gap};
use super::{Difference, Sizes, Split};

/// Pearson's test needs about so many rows to be expected in each cell of the smaller set. Rarer labels share a cell.
const LEAST_EXPECTED: f64 = 5.0;
/// There are at most about so many cells, however many labels there are.
const MOST_CELLS: f64 = 65_536.0;

/// Two mixes so far. `Name` tells the labels apart for the caller.
pub struct Mix<Name> {
    sizes: Sizes,
    labels: usize,
    sum_of_gaps: f64,
    sum_of_expected_gaps: f64,
    /// The label whose shares differ most, with that gap.
    widest: Option<(f64, Name, Split)>,
    /// In rows of equal weight. The last one may not be full.
    cells: Vec<[f64; 2]>,
    rows_per_cell: f64,
}

/// How two mixes differ.
pub struct Contrast<Name> {
    pub difference: Difference,
    /// The distance that is expected by chance. It is near 1 if most labels occur once.
    pub expected: f64,
    /// The label whose shares differ most.
    pub widest: Option<(Name, Split)>,
}

impl<Name> Mix<Name> {
    pub fn new(sizes: Sizes) -> Self {
        let [a, b] = sizes.rows();
        Self {
            sizes,
            labels: 0,
            sum_of_gaps: 0.0,
            sum_of_expected_gaps: 0.0,
            widest: None,
            cells: Vec::new(),
            rows_per_cell: (a + b) * (LEAST_EXPECTED / a.min(b)).max(1.0 / MOST_CELLS),
        }
    }

    /// The order of the labels must not depend on which set their rows are in.
    pub fn add(&mut self, name: Name, split: Split) {
        if split.weight() == 0.0 {
            return;
        }
        let [share_a, share_b] = self.sizes.shares(split);
        let gap = (share_a - share_b).abs();
        let [a, b] = split.as_rows();
        let rows = self.sizes.rows();
        self.labels += 1;
        self.sum_of_gaps += gap;
        self.sum_of_expected_gaps += expected_gap(share_a * rows[0] + share_b * rows[1], rows);
        if self.widest.as_ref().is_none_or(|(widest, ..)| gap > *widest) {
            self.widest = Some((gap, name, split));
        }
        match self.cells.last_mut() {
            Some(cell) if cell[0] + cell[1] < self.rows_per_cell => *cell = [cell[0] + a, cell[1] + b],
            _ => self.cells.push([a, b]),
        }
    }

    pub fn finish(mut self) -> Contrast<Name> {
        if let [.., before, last] = &mut self.cells[..]
            && last[0] + last[1] < self.rows_per_cell
        {
            *before = [before[0] + last[0], before[1] + last[1]];
            self.cells.pop();
        }
        let widest = self.widest.map(|(_, name, split)| (name, split));
        // The exact test of one label still works where a set is too small for Pearson's.
        let of_widest = widest.as_ref().map_or(1.0, |&(_, split)| self.sizes.p_value_of(split));
        let p_value = match self.labels {
            ..=2 => of_widest,
            labels => best_of(&[chi_square(&self.cells), of_widest * labels as f64]),
        };
        Contrast {
            difference: Difference { distance: (self.sum_of_gaps / 2.0).min(1.0), p_value },
            expected: (self.sum_of_expected_gaps / 2.0).min(1.0),
            widest,
        }
    }
}
