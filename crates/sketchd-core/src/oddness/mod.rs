//! How odd a row is, and which columns make it so.
//!
//! A row's squared score is the sum of three parts:
//!
//! | part | what it measures | module |
//! |---|---|---|
//! | its own | the squared distance from the row to the centre of its nearest exemplar's neighbourhood | `profile` |
//! | the spread | the variance of that neighbourhood | `profile` |
//! | relations | how far the row breaks the linear relations that hold across the table | `relations` |
//!
//! The first two add up to the mean squared distance from the row to the neighbours, which `neighbours` chooses.

mod neighbours;
mod profile;
mod relations;
#[cfg(test)]
mod tests;

use std::collections::HashMap;

use rayon::prelude::*;

use self::neighbours::Anchors;
use self::profile::Profile;
use self::relations::Relations;
use crate::{Metric, Nearest, Points, Term, WeightedSample, coarsen};

/// Finding neighbourhoods is quadratic. So more exemplars than this are first coarsened, and share neighbourhoods.
const MOST_ANCHORS: usize = 2000;

/// The exemplars of the table that rows are held against.
pub struct Reference<'a> {
    /// The metric of the sketch.
    pub metric: &'a Metric,
    /// For each term, the unit in which a measure is scored, if not that of the metric.
    pub units: &'a [Option<f64>],
    /// For each term, the exemplars' values or codes.
    pub columns: &'a [&'a [f64]],
    /// The weight of each exemplar's ball.
    pub weights: &'a [f64],
    /// The rows in all balls together.
    pub rows: u64,
}

impl Reference<'_> {
    /// About how many multiply-adds [`Oddness::new`] takes.
    pub fn work(&self) -> f64 {
        let groups = group_numbers(self).into_iter().max().map_or(0, |last| last as usize + 1);
        let anchors = self.weights.len().min(MOST_ANCHORS.max(groups));
        (2 * anchors + self.weights.len()) as f64 * anchors as f64 * self.metric.dims() as f64
    }
}

/// One term's part in what sets a row apart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reason {
    pub term: usize,
    /// The shares of all terms add up to 1.
    pub share: f64,
}

/// Scores rows against one table. A score of 1 is typical of the table, and a larger one is odder.
pub struct Oddness {
    nearest: Nearest,
    /// The metric of the scores. A missing measure has the coordinate NaN.
    metric: Metric,
    /// For each exemplar, a position in `profiles`.
    profile_of: Vec<u32>,
    profiles: Vec<Profile>,
    relations: Option<Relations>,
    /// What scores are divided by.
    typical: f64,
    exemplar_scores: Vec<f64>,
}

impl Oddness {
    /// `None` if there are no exemplars.
    pub fn new(reference: &Reference<'_>) -> Option<Self> {
        let Reference { metric: fit, units, columns, weights, rows } = *reference;
        let exemplars = fit.points(columns, weights.len());
        let nearest = Nearest::new(fit, &exemplars)?;
        let filling = fit.map_terms(|at, term| match term {
            Term::Measure { offset, unit, fill, flag } => {
                Term::Measure { offset, unit: units[at].unwrap_or(unit), fill, flag }
            }
            Term::Category { .. } => term,
            Term::Group => Term::Category { unit: 1.0 },
        });
        let metric = filling.map_terms(|_, term| match term {
            Term::Measure { offset, unit, flag, .. } => Term::Measure { offset, unit, fill: f64::NAN, flag },
            _ => term,
        });
        let filled = filling.points(columns, weights.len()).within_reach();
        let with_gaps = metric.points(columns, weights.len()).within_reach();

        let groups = group_numbers(reference);
        let (kept, profile_of) = choose_anchors(fit, &exemplars, &groups);
        let mut anchors = Anchors {
            metric: &filling,
            points: &filled,
            groups: kept.iter().map(|&exemplar| groups[exemplar as usize]).collect(),
            weights: vec![0.0; kept.len()],
            exemplars: kept,
            rows,
        };
        profile_of.iter().zip(weights).for_each(|(&anchor, weight)| anchors.weights[anchor as usize] += weight);
        let profiles = anchors.neighbourhoods(|neighbours| Profile::new(&filling, &filled, neighbours));
        let relations = Relations::new(&metric, &with_gaps, &anchors.exemplars, &anchors.weights);

        let mut oddness =
            Self { nearest, metric, profile_of, profiles, relations, typical: 1.0, exemplar_scores: Vec::new() };
        let themselves: Vec<u32> = (0..weights.len() as u32).collect();
        let scores = oddness.score_points(&with_gaps, &themselves).into_iter().zip(filled.rows());
        oddness.typical = typical_score(&scores.map(without_rounding).collect::<Vec<_>>(), weights);
        oddness.exemplar_scores = oddness.score_points(&with_gaps, &themselves);
        Some(oddness)
    }

    /// Finds nearest exemplars, in the metric of the sketch.
    pub fn nearest(&self) -> &Nearest {
        &self.nearest
    }

    pub fn exemplar_scores(&self) -> &[f64] {
        &self.exemplar_scores
    }

    /// The scores of some rows, given each term's values and each row's nearest exemplar.
    pub fn scores(&self, columns: &[&[f64]], nearest: &[u32]) -> Vec<f64> {
        self.score_points(&self.metric.points(columns, nearest.len()).within_reach(), nearest)
    }

    /// For each row, the `most` terms that set it apart most, largest first.
    pub fn reasons(&self, columns: &[&[f64]], nearest: &[u32], most: usize) -> Vec<Vec<Reason>> {
        let points = self.metric.points(columns, nearest.len()).within_reach();
        let of_row = |(row, &exemplar): (usize, &u32)| {
            let point = points.row(row);
            let mut parts = vec![0.0; self.metric.terms().len()];
            let mut add = |axis: usize, part: f64| parts[self.metric.owner(axis)] += part;
            self.profile(exemplar).visit_parts(point, &mut add);
            self.relations.iter().for_each(|relations| relations.visit_parts(point, &mut add));
            largest_shares(&parts, most)
        };
        nearest.par_iter().enumerate().with_min_len(self.rows_per_task()).map(of_row).collect()
    }

    /// The exemplars that rows near this one are held against, each with its share of their weight.
    pub fn neighbours(&self, exemplar: u32) -> &[(u32, f64)] {
        self.profile(exemplar).neighbours()
    }

    /// About how much memory it takes.
    pub fn bytes(&self) -> usize {
        // The search keeps each coordinate as an f64 and two f32.
        let per_exemplar = 16 * self.metric.dims() + size_of::<(u32, f64)>();
        self.profile_of.len() * per_exemplar + self.profiles.iter().map(Profile::bytes).sum::<usize>()
    }

    fn profile(&self, exemplar: u32) -> &Profile {
        &self.profiles[self.profile_of[exemplar as usize] as usize]
    }

    fn rows_per_task(&self) -> usize {
        1 + (1 << 14) / self.metric.dims().max(1)
    }

    fn score_points(&self, points: &Points, nearest: &[u32]) -> Vec<f64> {
        let score = |scratch: &mut Vec<f64>, (row, &exemplar): (usize, &u32)| {
            let point = points.row(row);
            let broken = self.relations.as_ref().map_or(0.0, |relations| relations.squared(point, scratch));
            ((self.profile(exemplar).mean_squared_distance(point) + broken).sqrt() / self.typical).min(f64::MAX)
        };
        nearest.par_iter().enumerate().with_min_len(self.rows_per_task()).map_init(Vec::new, score).collect()
    }
}

/// For each exemplar, its group, numbered from 0.
fn group_numbers(reference: &Reference<'_>) -> Vec<u32> {
    let mut numbers = vec![0; reference.weights.len()];
    for (_, codes) in reference.metric.terms().iter().zip(reference.columns).filter(|(term, _)| **term == Term::Group) {
        let mut known = HashMap::new();
        for (number, code) in numbers.iter_mut().zip(*codes) {
            let next = known.len() as u32;
            *number = *known.entry((*number, code.to_bits())).or_insert(next);
        }
    }
    numbers
}

/// The exemplars that get a neighbourhood, and for each exemplar a position among them.
fn choose_anchors(metric: &Metric, exemplars: &Points, groups: &[u32]) -> (Vec<u32>, Vec<u32>) {
    let wanted = MOST_ANCHORS.max(groups.iter().max().map_or(0, |&last| last as usize + 1));
    let all = || (0..exemplars.len() as u32).collect::<Vec<_>>();
    let coarser = (exemplars.len() > wanted).then(|| coarsen(metric, exemplars, wanted)).flatten();
    coarser.map_or_else(|| (all(), all()), |grouping| (grouping.kept, grouping.parent))
}

/// A score that is no more than the rounding of its row's coordinates is 0.
fn without_rounding((score, point): (f64, &[f64])) -> f64 {
    const ROUNDING: f64 = 1e-13;
    let size = point.iter().map(|coordinate| coordinate.abs()).filter(|size| size.is_finite()).fold(0.0, f64::max);
    if score <= ROUNDING * size { 0.0 } else { score }
}

/// The median. Where most rows score 0, the mean. Where all do, 1.
fn typical_score(scores: &[f64], weights: &[f64]) -> f64 {
    let median = WeightedSample::new(scores, weights).map_or(0.0, |sample| sample.quantile(0.5));
    let total: f64 = weights.iter().sum();
    let mean = scores.iter().zip(weights).map(|(score, weight)| score * (weight / total)).sum();
    [median, mean].into_iter().find(|typical| typical.is_normal()).unwrap_or(1.0)
}

fn median_of_positive(values: &[f64], weights: &[f64]) -> Option<f64> {
    let positive: Vec<f64> = values.iter().map(|&value| if value > 0.0 { value } else { f64::NAN }).collect();
    WeightedSample::new(&positive, weights).map(|sample| sample.quantile(0.5))
}

fn largest_shares(parts: &[f64], most: usize) -> Vec<Reason> {
    let total: f64 = parts.iter().sum();
    let positive = parts.iter().enumerate().filter(|(_, part)| **part > 0.0);
    let mut reasons: Vec<Reason> = positive.map(|(term, part)| Reason { term, share: part / total }).collect();
    let order = |a: &Reason, b: &Reason| b.share.total_cmp(&a.share).then(a.term.cmp(&b.term));
    if reasons.len() > most {
        reasons.select_nth_unstable_by(most, order);
        reasons.truncate(most);
        reasons.shrink_to_fit();
    }
    reasons.sort_unstable_by(order);
    reasons
}
