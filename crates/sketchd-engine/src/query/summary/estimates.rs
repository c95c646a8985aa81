//! What weighted exemplars make of a column, and a warning where that is far from the truth.

use sketchd_core::{ColumnStats, WeightedSample};

use super::fences;

/// An estimated mean is far off if it is this many standard deviations from the exact one.
const MEAN_TOLERANCE: f64 = 0.1;
/// An estimated standard deviation is far off if it differs by this factor.
const SPREAD_TOLERANCE: f64 = 1.15;
/// More columns than this are only counted.
const NAMED_COLUMNS: usize = 10;

pub(super) struct Estimate {
    /// Of the finite values.
    pub weight: f64,
    pub stats: ColumnStats,
    pub boxplot: [Option<f64>; 5],
}

impl Estimate {
    pub fn new(values: &[f64], weights: &[f64]) -> Self {
        let mut stats = ColumnStats::default();
        stats.add(values, Some(weights));
        let finite = values.iter().zip(weights).filter(|(value, _)| value.is_finite());
        let boxplot = WeightedSample::new(values, weights).map_or([None; 5], |sample| {
            let [q1, median, q3] = [0.25, 0.5, 0.75].map(|share| sample.quantile(share));
            let (low, high) = fences(q1, q3);
            let fenced = || sample.values().iter().copied().filter(|value| (low..=high).contains(value));
            [Some(q1), Some(median), Some(q3), fenced().next(), fenced().next_back()]
        });
        Self { weight: finite.fold(0.0, |sum, (_, weight)| sum + weight), stats, boxplot }
    }

    fn is_far_from(&self, exact: &ColumnStats) -> bool {
        let Some((mean, deviation)) = exact.mean().zip(exact.deviation()) else { return false };
        let Some((own_mean, own_deviation)) = self.stats.mean().zip(self.stats.deviation()) else { return true };
        (own_mean - mean).abs() > MEAN_TOLERANCE * deviation
            || own_deviation > SPREAD_TOLERANCE * deviation
            || deviation > SPREAD_TOLERANCE * own_deviation
    }
}

/// The columns whose estimates are far off, in any group.
#[derive(Default)]
pub(super) struct Misestimates<'a>(Vec<&'a str>);

impl<'a> Misestimates<'a> {
    /// The series of one column must come together.
    pub fn check(&mut self, name: &'a str, exact: &ColumnStats, estimate: &Estimate) {
        if self.0.last() != Some(&name) && estimate.is_far_from(exact) {
            self.0.push(name);
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        if self.0.is_empty() {
            return Vec::new();
        }
        let mut names: Vec<String> = self.0.iter().take(NAMED_COLUMNS).map(|name| format!("{name:?}")).collect();
        if self.0.len() > NAMED_COLUMNS {
            names.push(format!("and {} more", self.0.len() - NAMED_COLUMNS));
        }
        vec![format!(
            "The sketch's weighted mean or spread is far from the exact one for {}. Exemplars show how far a table \
             reaches, not where its bulk lies. To draw the bulk, use `sample`, or `bins` for exact counts.",
            names.join(", ")
        )]
    }
}
