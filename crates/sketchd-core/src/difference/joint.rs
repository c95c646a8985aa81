//! The difference between two sets in all columns at once, from their counts per ball.
//!
//! Single balls often hold too few rows to show anything. So the balls are compared at every level of a tree that
//! halves them again and again, along each axis, and on each pair of measures. All are laid out from the two sets pooled, and so favour
//! neither.

use rayon::prelude::*;

use super::chance::{best_of, kolmogorov, kuiper};
use super::{Cell, Difference, Mix, Sizes, Split, largest_gap};
use crate::linalg::dot;
use crate::metric::Axis;
use crate::{Metric, Points, WeightedSample};

/// Below these levels comes one of single balls.
const MOST_LEVELS: usize = 16;
/// A level gives no distance if chance alone is expected to make it larger than this.
const MOST_EXPECTED: f64 = 0.75;
/// Pairs of measures are compared if that takes at most so many multiply-adds.
const MOST_PAIR_WORK: usize = 200_000_000;

/// By chance, the largest gap between two distribution functions is about that of so many separate gaps.
const KOLMOGOROV_GAPS: usize = 3;

/// A ball that has rows of either set.
#[derive(Clone, Copy)]
struct Ball<'a> {
    point: &'a [f64],
    split: Split,
}

/// The distance is the total variation beyond what chance gives, at the level, axis or pair where that is largest.
pub fn joint_difference(metric: &Metric, exemplars: &Points, splits: &[Split], sizes: Sizes) -> Difference {
    let balls = exemplars.rows().zip(splits).map(|(point, &split)| Ball { point, split });
    let balls: Vec<Ball<'_>> = balls.filter(|ball| ball.split.weight() > 0.0).collect();
    let found: Vec<Difference> = [by_axes(metric, &balls, sizes), by_pairs(metric, &balls, sizes)]
        .into_iter()
        .flatten()
        .chain(by_levels(metric, balls, sizes))
        .collect();
    strongest(&found)
}

fn by_levels(metric: &Metric, balls: Vec<Ball<'_>>, sizes: Sizes) -> Vec<Difference> {
    let count = balls.len();
    let mut cells = vec![balls];
    let mut found = Vec::new();
    while cells.len() < count {
        cells = match found.len() {
            ..MOST_LEVELS => cells.into_par_iter().flat_map_iter(|cell| halve(metric, cell)).collect(),
            _ => cells.into_iter().flatten().map(|ball| vec![ball]).collect(),
        };
        let mut mix = Mix::new(sizes);
        cells.iter().for_each(|cell| mix.add((), cell.iter().map(|ball| ball.split).sum()));
        let contrast = mix.finish();
        found.push(beyond_chance(contrast.difference, contrast.expected));
    }
    found
}

fn beyond_chance(difference: Difference, expected: f64) -> Difference {
    let beyond = (difference.distance - expected) / (1.0 - expected);
    Difference { distance: if expected <= MOST_EXPECTED { beyond.max(0.0) } else { 0.0 }, ..difference }
}

/// Cuts a cell on the axis where it is widest, into parts of about equal weight. A single ball stays whole.
fn halve<'a>(metric: &Metric, mut cell: Vec<Ball<'a>>) -> Vec<Vec<Ball<'a>>> {
    if cell.len() == 1 {
        return vec![cell];
    }
    let weight: f64 = cell.iter().map(|ball| ball.split.weight()).sum();
    let spreads = spreads(metric, &cell, weight);
    let axis = (0..spreads.len()).max_by(|&a, &b| spreads[a].total_cmp(&spreads[b]).then(b.cmp(&a))).unwrap_or(0);
    cell.sort_by(|a, b| a.point[axis].total_cmp(&b.point[axis]));
    let mut below = 0.0;
    let cuts = cell.windows(2).zip(1..).filter_map(|(pair, at)| {
        below += pair[0].split.weight();
        (pair[0].point[axis] != pair[1].point[axis]).then_some((at, (below - weight / 2.0).abs()))
    });
    let at = cuts.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(cell.len() / 2, |(at, _)| at);
    let upper = cell.split_off(at);
    vec![cell, upper]
}

/// For each axis, half the mean squared distance on it between two rows of the cell.
fn spreads(metric: &Metric, cell: &[Ball<'_>], weight: f64) -> Vec<f64> {
    let mut means = vec![0.0; metric.dims()];
    let mut spreads = vec![0.0; metric.dims()];
    for ball in cell {
        let share = ball.split.weight() / weight;
        for (((mean, spread), value), origin) in means.iter_mut().zip(&mut spreads).zip(ball.point).zip(cell[0].point) {
            *mean += share * (value - origin);
            *spread += share * (value - origin) * (value - origin);
        }
    }
    for (at, axis) in metric.axes().iter().enumerate() {
        spreads[at] = match *axis {
            Axis::Difference => spreads[at] - means[at] * means[at],
            Axis::Mismatch(mismatch) => mismatch.min(f64::MAX) * chance_of_mismatch(cell, at, weight) / 2.0,
        };
    }
    spreads
}

fn chance_of_mismatch(cell: &[Ball<'_>], axis: usize, weight: f64) -> f64 {
    let mut coded: Vec<(f64, f64)> = cell.iter().map(|ball| (ball.point[axis], ball.split.weight())).collect();
    coded.sort_by(|a, b| a.0.total_cmp(&b.0));
    let weights: Vec<f64> =
        coded.chunk_by(|a, b| a.0 == b.0).map(|alike| alike.iter().map(|(_, weight)| weight).sum()).collect();
    if weights.len() == 1 { 0.0 } else { 1.0 - weights.iter().map(|label| (label / weight).powi(2)).sum::<f64>() }
}

/// Compares the sets along each axis alone, for the one on which they differ most.
fn by_axes(metric: &Metric, balls: &[Ball<'_>], sizes: Sizes) -> Option<Difference> {
    let on_axis = |(axis, kind): (usize, &Axis)| {
        let mut sorted: Vec<(f64, Split)> = balls.iter().map(|ball| (ball.point[axis], ball.split)).collect();
        sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
        let splits =
            sorted.chunk_by(|a, b| a.0 == b.0).map(|alike| alike.iter().map(|(_, split)| *split).sum::<Split>());
        if *kind != Axis::Difference {
            let mut mix = Mix::new(sizes);
            splits.for_each(|split| mix.add((), split));
            let contrast = mix.finish();
            return beyond_chance(contrast.difference, contrast.expected);
        }
        let splits: Vec<Split> = splits.collect();
        let cells: Vec<Cell> =
            splits.iter().map(|split| Cell { weights: [split.a, split.b], is_point: true }).collect();
        let (distance, _) = largest_gap(&cells);
        // A set that crowds into the middle of the other shows half its difference on each side.
        let p_value =
            best_of(&[kolmogorov(distance, sizes.rows()), kuiper(largest_interval_gap(&splits, sizes), sizes.rows())]);
        beyond_chance(Difference { distance, p_value }, largest_by_chance(sizes, KOLMOGOROV_GAPS * metric.dims()))
    };
    let found: Vec<Difference> = metric.axes().par_iter().enumerate().map(on_axis).collect();
    (!found.is_empty()).then(|| strongest(&found))
}

/// The most by which the sets' shares of some stretch of these ordered values differ.
fn largest_interval_gap(splits: &[Split], sizes: Sizes) -> f64 {
    let mut lead = 0.0_f64;
    let (mut least, mut most) = (0.0_f64, 0.0_f64);
    for [a, b] in splits.iter().map(|&split| sizes.shares(split)) {
        lead += a - b;
        least = least.min(lead);
        most = most.max(lead);
    }
    most - least
}

fn strongest(found: &[Difference]) -> Difference {
    Difference {
        distance: found.iter().map(|one| one.distance).fold(0.0, f64::max),
        p_value: if found.is_empty() { 1.0 } else { best_of(&found.iter().map(|one| one.p_value).collect::<Vec<_>>()) },
    }
}

/// A bound on the mean of the largest of so many gaps between two shares.
fn largest_by_chance(sizes: Sizes, gaps: usize) -> f64 {
    let deviation = sizes.rows().iter().map(|rows| 0.25 / rows).sum::<f64>().sqrt();
    deviation * (2.0 * (2.0 * gaps as f64).ln()).sqrt()
}

/// Compares how often two measures lie on the same side of their medians, for the pair on which the sets differ most.
fn by_pairs(metric: &Metric, balls: &[Ball<'_>], sizes: Sizes) -> Option<Difference> {
    let axes: Vec<usize> = (0..metric.dims()).filter(|&axis| metric.axes()[axis] == Axis::Difference).collect();
    let pairs = axes.len() * axes.len().saturating_sub(1) / 2;
    if pairs == 0 || pairs.saturating_mul(balls.len()) > MOST_PAIR_WORK {
        return None;
    }
    let sides: Vec<Vec<f64>> = axes.par_iter().map(|&axis| sides_of_median(balls, axis)).collect();
    let gaps: Vec<f64> = balls.iter().map(|ball| sizes.shares(ball.split)).map(|[a, b]| a - b).collect();
    let widest_with = |first: usize| {
        let signed: Vec<f64> = gaps.iter().zip(&sides[first]).map(|(gap, side)| gap * side).collect();
        (0..first)
            .map(|second| (dot(&signed, &sides[second]).abs() / 2.0, first, second))
            .max_by(|a, b| a.0.total_cmp(&b.0))
    };
    let widest: Vec<_> = (1..axes.len()).into_par_iter().filter_map(widest_with).collect();
    let (distance, first, second) = widest.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))?;

    let agreeing = (0..balls.len()).filter(|&at| sides[first][at] == sides[second][at]).map(|at| balls[at].split).sum();
    let p_value = (sizes.p_value_of(agreeing) * pairs as f64).min(1.0);
    let expected = largest_by_chance(sizes, pairs);
    Some(beyond_chance(Difference { distance: distance.min(1.0), p_value }, expected))
}

/// For each ball, 1 above the median of the pooled rows, and -1 below it. Those at it join the lighter side.
fn sides_of_median(balls: &[Ball<'_>], axis: usize) -> Vec<f64> {
    let (values, weights): (Vec<f64>, Vec<f64>) =
        balls.iter().map(|ball| (ball.point[axis], ball.split.weight())).unzip();
    let median = WeightedSample::new(&values, &weights).map_or(0.0, |sample| sample.quantile(0.5));
    let side = |value: f64| f64::from(value > median) - f64::from(value < median);
    let lean: f64 = values.iter().zip(&weights).map(|(&value, weight)| side(value) * weight).sum();
    values.iter().map(|&value| if value == median { -lean.signum() } else { side(value) }).collect()
}
