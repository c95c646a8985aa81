//! Rows as one byte per column: which quantile a value is in, or which common label it is.

use std::collections::HashMap;
use std::ops::Range;

use fastrand::Rng;

use crate::Thresholds;

/// The quantiles of a column that are told apart, and the labels.
pub(super) const CLASSES: usize = 32;
/// The code of a missing number. Those below it are quantiles.
const MISSING: u8 = CLASSES as u8;
/// The code of the commonest label. The next `CLASSES - 1` are the other common ones.
const FIRST_LABEL: u8 = MISSING + 1;
const RARE_LABEL: u8 = FIRST_LABEL + CLASSES as u8;

/// A number adds to half of its column's counts on average, and a label to one, so a label's count is weighted up.
const LABEL_WEIGHT: f32 = 3.0;
/// Quantiles are taken from about this many of the values.
const SURVEYED_VALUES: usize = 2048;
/// A column with a smaller share of its values present gets no further say, lest it drown the others.
const LEAST_PRESENT_SHARE: f32 = 0.2;
/// A split is chosen among this many columns, by this many rows.
const SPLIT_CANDIDATES: usize = 8;
const SPLIT_WITNESSES: usize = 16;
/// So many neighbours are left in any order. Most of them are thinned away in the first rounds.
const LEAF_ROWS: usize = 4;
/// Fewer rows than this are not worth handing to another core.
const TASK_ROWS: usize = 1024;

/// For one column, an amount below each quantile or in each label.
pub(super) type Counts = [f32; CLASSES];

/// What a row with each code adds to the counts. A missing number and a rare label add nothing.
pub(super) static COUNTS_OF_CODE: [Counts; 256] = {
    let mut table = [[0.0; CLASSES]; 256];
    let mut class = 0;
    while class < CLASSES {
        let mut quantile = class;
        while quantile < MISSING as usize {
            table[class][quantile] = 1.0;
            quantile += 1;
        }
        table[FIRST_LABEL as usize + class][class] = LABEL_WEIGHT;
        class += 1;
    }
    table
};

/// The codes of some rows, row by row.
pub struct Profile {
    rows: usize,
    columns: usize,
    codes: Vec<u8>,
    /// For each column, how much an error in its counts matters, squared.
    pub(super) importance: Vec<f32>,
}

impl Profile {
    /// The codes of an ordered column, in which NaN is missing.
    pub fn code_numbers(values: &[f64]) -> Vec<u8> {
        let present: Vec<f64> = values.iter().copied().filter(|value| !value.is_nan()).collect();
        let mut surveyed: Vec<f64> = present.iter().copied().step_by(1 + present.len() / SURVEYED_VALUES).collect();
        surveyed.sort_unstable_by(f64::total_cmp);
        // Each threshold lies just above a quantile, so that a value which many rows share ends a class.
        let quantiles = (1..CLASSES).filter_map(|class| surveyed.get(class * surveyed.len() / CLASSES));
        let mut thresholds: Vec<f64> = quantiles.map(|quantile| quantile.next_up()).collect();
        thresholds.dedup();
        // A column with few values takes the last codes, so that each threshold counts once and NaN is `MISSING`.
        let unused = (CLASSES - 1 - thresholds.len()) as u32;
        let ranks = Thresholds::new(thresholds).ranks(values);
        ranks.into_iter().map(|rank| (rank + unused) as u8).collect()
    }

    /// The codes of a column of labels, given a hash of each.
    pub fn code_labels(hashes: &[u64]) -> Vec<u8> {
        let mut counts: HashMap<u64, usize> = HashMap::new();
        hashes.iter().for_each(|&hash| *counts.entry(hash).or_default() += 1);
        let mut common: Vec<(u64, usize)> = counts.into_iter().collect();
        common.sort_unstable_by_key(|&(hash, count)| (std::cmp::Reverse(count), hash));
        let mut codes: Vec<(u64, u8)> = common.iter().map(|&(hash, _)| hash).zip(FIRST_LABEL..RARE_LABEL).collect();
        codes.sort_unstable();
        let code =
            |hash: &u64| codes.binary_search_by_key(hash, |&(hash, _)| hash).map_or(RARE_LABEL, |at| codes[at].1);
        hashes.iter().map(code).collect()
    }

    /// Joins coded columns, each of `rows` rows.
    pub fn new(rows: usize, columns: &[Vec<u8>]) -> Self {
        let mut codes = vec![0; rows * columns.len()];
        for (at, column) in columns.iter().enumerate() {
            codes.chunks_exact_mut(columns.len()).zip(column).for_each(|(row, &code)| row[at] = code);
        }
        // A column's distribution is that of the values it has, so with fewer of them each one matters more.
        let importance = |column: &Vec<u8>| {
            let present = column.iter().filter(|&&code| code != MISSING).count() as f32 / rows as f32;
            present.max(LEAST_PRESENT_SHARE).powi(-2)
        };
        Self { rows, columns: columns.len(), codes, importance: columns.iter().map(importance).collect() }
    }

    pub(super) fn columns(&self) -> usize {
        self.columns
    }

    #[inline(always)]
    pub(super) fn row(&self, row: usize) -> &[u8] {
        &self.codes[row * self.columns..][..self.columns]
    }

    /// For rows in clusters of `size`: the variance of a cluster's mean, as a share of one row's, in the worst column. It
    /// is about `1 / size` if rows are independent. Each cluster is compared with the next, so a slow trend adds nothing.
    pub fn variance_share_of_clusters(&self, size: usize) -> f64 {
        let mean = |rows: Range<usize>, column: usize| {
            let mut mean: Counts = [0.0; CLASSES];
            for counts in rows.clone().map(|row| &COUNTS_OF_CODE[usize::from(self.row(row)[column])]) {
                mean.iter_mut().zip(counts).for_each(|(mean, count)| *mean += count);
            }
            mean.map(|sum| sum / rows.len() as f32)
        };
        let squared = |a: &Counts, b: &Counts| f64::from(a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f32>());
        let share = |column: usize| {
            let overall = mean(0..self.rows, column);
            let of_rows = (0..self.rows).map(|row| squared(&mean(row..row + 1, column), &overall)).sum::<f64>();
            let means: Vec<Counts> = (0..self.rows / size).map(|at| mean(at * size..(at + 1) * size, column)).collect();
            let of_clusters = means.windows(2).map(|pair| squared(&pair[0], &pair[1]) / 2.0).sum::<f64>();
            if of_rows > 0.0 { of_clusters * size as f64 / of_rows } else { 0.0 }
        };
        (0..self.columns).map(share).fold(0.0, f64::max)
    }

    /// The rows, lined up so that neighbours are alike: in the order of the leaves of a random k-d tree.
    pub fn line_up(&self, random: &mut Rng) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.rows).collect();
        random.shuffle(&mut order);
        if self.columns > 0 {
            self.split(&mut order, random);
        }
        order
    }

    fn split(&self, rows: &mut [usize], random: &mut Rng) {
        if rows.len() <= LEAF_ROWS {
            return;
        }
        let spread = |column: &usize| {
            let witnesses = rows.iter().step_by(1 + rows.len() / SPLIT_WITNESSES);
            let codes = witnesses.map(|&row| self.row(row)[*column]);
            codes.clone().zip(codes.skip(1)).map(|(a, b)| difference(a, b)).sum::<u32>()
        };
        let candidates = std::iter::repeat_with(|| random.usize(..self.columns)).take(SPLIT_CANDIDATES);
        let column = candidates.max_by_key(spread).unwrap_or_default();
        // An even number go left, so that no pair of neighbours straddles the split.
        let middle = (rows.len() / 2).next_multiple_of(2);
        rows.select_nth_unstable_by_key(middle, |&row| self.row(row)[column]);
        let (left, right) = rows.split_at_mut(middle);
        if left.len() < TASK_ROWS {
            self.split(left, random);
            self.split(right, random);
        } else {
            let mut other = random.fork();
            rayon::join(|| self.split(left, random), || self.split(right, &mut other));
        }
    }
}

/// How unlike two codes of one column are, in quantiles.
fn difference(a: u8, b: u8) -> u32 {
    /// About as far as two random numbers are from each other.
    const UNEQUAL_LABELS: u32 = CLASSES as u32 / 3;
    if a < FIRST_LABEL { a.abs_diff(b).into() } else { UNEQUAL_LABELS * u32::from(a != b) }
}
