//! What the comparison of one column finds, and the warnings that a reader of its distance needs.

use sketchd_core::{Difference, Sizes, Split};

use super::LabelShares;
use super::sides::Census;
use crate::error::some_names;

/// A change in the share of missing values is worth a warning if chance gives one as large less often than this.
const TELLING_P_VALUE: f64 = 1e-4;
/// So many such changes are spelled out.
const NAMED_COLUMNS: usize = 10;
/// A distance between labels is worth a warning if chance alone is expected to make it this large.
const MISLEADING_DISTANCE: f64 = 0.2;

#[derive(Default)]
pub(super) struct Finding {
    /// `None` if a selection is empty.
    pub difference: Option<Difference>,
    pub means: [Option<f64>; 2],
    pub missing: Split,
    pub label: Option<LabelShares>,
    /// In a column of labels, the distance that is expected by chance.
    pub expected: Option<f64>,
}

pub(super) struct Warnings<'a> {
    sizes: Sizes,
    of_selections: Option<String>,
    /// The columns whose missing values have changed, and their shares.
    gaps: Vec<(&'a str, [f64; 2])>,
    thin_labels: Vec<&'a str>,
}

impl<'a> Warnings<'a> {
    pub fn new(census: &Census) -> Self {
        let empty = |which: &str| Some(format!("{which} no rows, so every distance and p-value is null."));
        let of_selections = match (census.sizes.a.a > 0.0, census.sizes.b.b > 0.0) {
            (false, false) => empty("`a` and `b` have"),
            (false, true) => empty("`a` has"),
            (true, false) => empty("`b` has"),
            (true, true) => (census.both.rows > 0).then(|| {
                format!(
                    "`a` and `b` overlap: {} of the rows count in both. That draws the two together, and makes the \
                     p-values too large. Leave `b` out to compare `a` with the other rows.",
                    census.both.rows
                )
            }),
        };
        Self { sizes: census.sizes, of_selections, gaps: Vec::new(), thin_labels: Vec::new() }
    }

    pub fn check(&mut self, name: &'a str, finding: &Finding) {
        match finding.expected {
            _ if finding.difference.is_none() => {}
            Some(expected) => self.thin_labels.extend((expected >= MISLEADING_DISTANCE).then_some(name)),
            None if finding.missing.weight() > 0.0 && self.sizes.p_value_of(finding.missing) < TELLING_P_VALUE => {
                self.gaps.push((name, self.sizes.shares(finding.missing)));
            }
            None => {}
        }
    }

    pub fn finish(mut self) -> Vec<String> {
        let mut warnings: Vec<String> = self.of_selections.into_iter().collect();
        let change = |[a, b]: [f64; 2]| (a - b).abs();
        self.gaps.sort_by(|one, other| change(other.1).total_cmp(&change(one.1)));
        warnings.extend(self.gaps.iter().take(NAMED_COLUMNS).map(|(name, shares)| {
            let [a, b] = shares.map(percent);
            format!(
                "Column {name:?} is missing in {a} of `a` and {b} of `b`. Its distance is that of the values present."
            )
        }));
        if self.gaps.len() > NAMED_COLUMNS {
            warnings.push(format!(
                "The missing share has changed in {} more of the columns.",
                self.gaps.len() - NAMED_COLUMNS
            ));
        }
        if !self.thin_labels.is_empty() {
            warnings.push(format!(
                "With so few rows per label, chance alone gives a large distance in {}. Go by the p-value there.",
                some_names(&self.thin_labels)
            ));
        }
        warnings
    }
}

/// A share with at least two digits that are not leading zeros.
fn percent(share: f64) -> String {
    let decimals = if share > 0.0 { (-1.0 - share.log10().floor()).clamp(1.0, 8.0) as usize } else { 0 };
    format!("{:.decimals$}%", 100.0 * share)
}
