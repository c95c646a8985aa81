//! Which exemplars a row is held against.
//!
//! A first pass measures how remote each exemplar is. Remote ones lose weight, so that odd rows which lie together do
//! not vouch for each other. A second pass takes the nearest of the weight that is left.

use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use super::median_of_positive;
use crate::metric::Axis;
use crate::{Metric, Points};

/// Remoteness is the mean squared distance to the nearest so much of the weight.
const REMOTENESS_SHARE: f64 = 0.15;
/// An exemplar that is `n` times as remote as is typical keeps `1 / n` of its weight, to this power.
const DISTRUST_POWER: i32 = 4;
/// It keeps at least this share, so that every weight stays above 0.
const LEAST_TRUST: f64 = 1e-30;
/// A neighbourhood is the nearest so much of the weight that is left.
const NEIGHBOURHOOD_SHARE: f64 = 0.05;
/// Both passes take at least the weight of so many rows.
const LEAST_ROWS: f64 = 6.0;

/// The exemplars that get a neighbourhood, and that neighbourhoods are made of.
pub(super) struct Anchors<'a> {
    pub metric: &'a Metric,
    /// Of all exemplars, without gaps.
    pub points: &'a Points,
    /// Each anchor's position in `points`.
    pub exemplars: Vec<u32>,
    pub groups: Vec<u32>,
    pub weights: Vec<f64>,
    pub rows: u64,
}

#[derive(Clone, Copy)]
struct Candidate {
    squared: f64,
    weight: f64,
    exemplar: u32,
}

impl Anchors<'_> {
    /// What `describe` makes of each anchor's neighbours: exemplars, ascending, with shares that add up to 1.
    pub fn neighbourhoods<T: Send>(&self, describe: impl Fn(Vec<(u32, f64)>) -> T + Sync) -> Vec<T> {
        let remoteness: Vec<f64> = self.nearest_weight(&self.weights, REMOTENESS_SHARE, |taken| {
            taken.iter().map(|one| one.weight * one.squared).sum()
        });
        let typical = median_of_positive(&remoteness, &self.weights).unwrap_or(1.0);
        let trust = |remoteness: &f64| (typical / remoteness).min(1.0).powi(DISTRUST_POWER).max(LEAST_TRUST);
        let trusted: Vec<f64> = self.weights.iter().zip(&remoteness).map(|(weight, it)| weight * trust(it)).collect();
        self.nearest_weight(&trusted, NEIGHBOURHOOD_SHARE, |taken| {
            taken.sort_unstable_by_key(|one| one.exemplar);
            describe(taken.iter().map(|one| (one.exemplar, one.weight)).collect())
        })
    }

    /// For each anchor, what `describe` makes of the nearest `share` of its group's weight, scaled to add up to 1.
    /// A group of too few rows borrows from the others.
    fn nearest_weight<T: Send>(
        &self,
        weights: &[f64],
        share: f64,
        describe: impl Fn(&mut [Candidate]) -> T + Sync,
    ) -> Vec<T> {
        let total: f64 = weights.iter().sum();
        let least = total * (LEAST_ROWS / self.rows as f64).min(1.0);
        let mut group_weights = vec![0.0; self.groups.iter().max().map_or(0, |&last| last as usize + 1)];
        self.groups.iter().zip(weights).for_each(|(&group, weight)| group_weights[group as usize] += weight);

        let of_anchor = |anchor: usize| {
            let group = self.groups[anchor];
            let own_weight = group_weights[group as usize];
            let wanted = least.max(share * own_weight);
            let mut taken = take_nearest(self.candidates(anchor, weights, |other| other == group), wanted);
            if wanted > own_weight {
                let others = self.candidates(anchor, weights, |other| other != group);
                taken.extend(take_nearest(others, wanted - own_weight));
            }
            let weight: f64 = taken.iter().map(|one| one.weight).sum();
            taken.iter_mut().for_each(|one| one.weight /= weight);
            describe(&mut taken)
        };
        (0..self.exemplars.len()).into_par_iter().map(of_anchor).collect()
    }

    fn candidates(&self, anchor: usize, weights: &[f64], takes_group: impl Fn(u32) -> bool) -> Vec<Candidate> {
        let point = self.points.row(self.exemplars[anchor] as usize);
        let only_differences = self.metric.axes().iter().all(|&axis| axis == Axis::Difference);
        let mut candidates = Vec::with_capacity(self.exemplars.len());
        dispatch!(Level::new(), _simd => {
            for ((&exemplar, &weight), &group) in self.exemplars.iter().zip(weights).zip(&self.groups) {
                if takes_group(group) {
                    let other = self.points.row(exemplar as usize);
                    let squared = match only_differences {
                        true => squared_in_lanes(point, other),
                        false => self.metric.squared_distance(point, other),
                    };
                    candidates.push(Candidate { squared, weight, exemplar });
                }
            }
        });
        candidates
    }
}

/// A squared distance in separate sums, which the compiler may keep in vector registers.
#[inline(always)]
fn squared_in_lanes(a: &[f64], b: &[f64]) -> f64 {
    const LANES: usize = 8;
    let (a_chunks, a_rest) = a.as_chunks::<LANES>();
    let (b_chunks, b_rest) = b.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for at in 0..LANES {
            sums[at] += (a[at] - b[at]) * (a[at] - b[at]);
        }
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| (a - b) * (a - b)).sum::<f64>()
}

/// The nearest candidates that hold the `wanted` weight, in no order. The farthest of them may count only in part.
fn take_nearest(mut candidates: Vec<Candidate>, mut wanted: f64) -> Vec<Candidate> {
    let order = |a: &Candidate, b: &Candidate| a.squared.total_cmp(&b.squared).then(a.exemplar.cmp(&b.exemplar));
    // Those before `taken` are taken whole, and the last one to take is before `end`.
    let (mut taken, mut end) = (0, candidates.len());
    while end - taken > 1 {
        let half = (end - taken) / 2;
        let (nearer, _, _) = candidates[taken..end].select_nth_unstable_by(half, order);
        let weight: f64 = nearer.iter().map(|one| one.weight).sum();
        if weight >= wanted {
            end = taken + half;
        } else {
            wanted -= weight;
            taken += half;
        }
    }
    candidates.truncate(end);
    if let Some(last) = candidates.last_mut() {
        last.weight = last.weight.min(wanted);
    }
    candidates
}
