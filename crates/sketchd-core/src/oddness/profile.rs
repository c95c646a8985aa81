//! A neighbourhood in brief: enough to give any row's mean squared distance to it.
//!
//! A category counts as one coordinate for each label, which is 1 for a row's own label and 0 for the others. Its
//! centre is then the labels' shares.

use crate::linalg::add_multiple;
use crate::metric::Axis;
use crate::{Metric, Points};

/// The shares of so many labels are kept. A rarer label counts as one that no neighbour has.
const MOST_LABELS: usize = 32;

pub(super) struct Profile {
    neighbours: Vec<(u32, f64)>,
    /// The mean on each axis; NaN on the axis of a category.
    centre: Vec<f64>,
    categories: Vec<Labels>,
    /// The mean squared distance from the neighbours to their centre.
    spread: f64,
}

/// The labels of one category among the neighbours.
struct Labels {
    axis: usize,
    /// Half of what a mismatch adds to a squared distance.
    half_weight: f64,
    /// Codes and their shares, commonest first.
    shares: Vec<(f64, f64)>,
    sum_of_squared_shares: f64,
}

impl Labels {
    fn new(axis: usize, weight: f64, points: &Points, neighbours: &[(u32, f64)]) -> Self {
        let mut coded: Vec<(f64, f64)> =
            neighbours.iter().map(|&(exemplar, share)| (points.row(exemplar as usize)[axis], share)).collect();
        coded.sort_by(|a, b| a.0.total_cmp(&b.0));
        let merged = |alike: &[(f64, f64)]| (alike[0].0, alike.iter().map(|(_, share)| share).sum());
        let mut shares: Vec<(f64, f64)> = coded.chunk_by(|a, b| a.0 == b.0).map(merged).collect();
        if let [(_, only)] = &mut shares[..] {
            // Rounding must not make the only label a little unusual.
            *only = 1.0;
        }
        let sum_of_squared_shares = shares.iter().map(|(_, share)| share * share).sum();
        shares.sort_by(|a, b| b.1.total_cmp(&a.1));
        shares.truncate(MOST_LABELS);
        shares.shrink_to_fit();
        Self { axis, half_weight: weight / 2.0, shares, sum_of_squared_shares }
    }

    fn spread(&self) -> f64 {
        self.half_weight * (1.0 - self.sum_of_squared_shares).max(0.0)
    }

    /// The squared distance from a label to the centre.
    fn squared_from_centre(&self, code: f64) -> f64 {
        let share = self.shares.iter().find(|(other, _)| *other == code).map_or(0.0, |&(_, share)| share);
        self.half_weight * (1.0 - 2.0 * share + self.sum_of_squared_shares).max(0.0)
    }
}

impl Profile {
    /// `neighbours` are positions in `points`, which have no gaps, with shares that add up to 1.
    pub fn new(metric: &Metric, points: &Points, neighbours: Vec<(u32, f64)>) -> Self {
        // Summing gaps from one neighbour leaves the centre exact wherever all agree.
        let origin = points.row(neighbours[0].0 as usize);
        let mut centre = origin.to_vec();
        let mut gaps = vec![0.0; origin.len()];
        for &(exemplar, share) in &neighbours {
            let pairs = points.row(exemplar as usize).iter().zip(origin);
            gaps.iter_mut().zip(pairs).for_each(|(gap, (value, origin))| *gap = value - origin);
            add_multiple(&mut centre, share, &gaps);
        }
        let mut categories = Vec::new();
        for (at, axis) in metric.axes().iter().enumerate() {
            if let Axis::Mismatch(weight) = *axis {
                centre[at] = f64::NAN;
                categories.push(Labels::new(at, weight, points, &neighbours));
            }
        }
        let of_measures =
            neighbours.iter().map(|&(exemplar, share)| share * squared_gaps(points.row(exemplar as usize), &centre));
        let spread = of_measures.chain(categories.iter().map(Labels::spread)).sum();
        Self { neighbours, centre, categories, spread }
    }

    pub fn neighbours(&self) -> &[(u32, f64)] {
        &self.neighbours
    }

    /// A missing measure counts as lying at the centre.
    #[inline]
    pub fn mean_squared_distance(&self, point: &[f64]) -> f64 {
        let of_categories = self.categories.iter().map(|labels| labels.squared_from_centre(point[labels.axis]));
        self.spread + squared_gaps(point, &self.centre) + of_categories.sum::<f64>()
    }

    /// Visits each axis's part of the squared distance to the centre.
    pub fn visit_parts(&self, point: &[f64], mut visit: impl FnMut(usize, f64)) {
        point.iter().zip(&self.centre).enumerate().for_each(|(axis, (&a, &b))| visit(axis, squared_gap(a, b)));
        self.categories.iter().for_each(|labels| visit(labels.axis, labels.squared_from_centre(point[labels.axis])));
    }

    pub fn bytes(&self) -> usize {
        let labels = self.categories.iter().map(|labels| size_of::<Labels>() + size_of_val(&labels.shares[..]));
        size_of::<Self>() + size_of_val(&self.neighbours[..]) + size_of_val(&self.centre[..]) + labels.sum::<usize>()
    }
}

/// 0 if either is NaN.
#[inline(always)]
fn squared_gap(a: f64, b: f64) -> f64 {
    let squared = (a - b) * (a - b);
    if squared > 0.0 { squared } else { 0.0 }
}

#[inline(always)]
fn squared_gaps(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(&a, &b)| squared_gap(a, b)).sum()
}
