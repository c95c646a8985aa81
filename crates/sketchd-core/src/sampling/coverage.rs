//! How far the members of some balls can be from the nearest row kept.

use rayon::prelude::*;

use crate::{Metric, Points};

/// Fewer coordinates than this are not worth handing to another core.
const TASK_VALUES: usize = 1 << 15;

pub struct Coverage {
    metric: Metric,
    centres: Points,
    radii: Vec<f64>,
    /// From each centre to the nearest one kept.
    distances: Vec<f64>,
    is_kept: Vec<bool>,
}

impl Coverage {
    /// With nothing kept yet.
    pub fn new(metric: Metric, centres: Points, radii: Vec<f64>) -> Self {
        let distances = vec![f64::INFINITY; centres.len()];
        Self { metric, distances, is_kept: vec![false; centres.len()], centres, radii }
    }

    /// The ball that reaches farthest from all that is kept, the earliest on a tie, and that reach.
    pub fn farthest(&self) -> Option<(usize, f64)> {
        let open = (0..self.centres.len()).filter(|&ball| !self.is_kept[ball]);
        open.map(|ball| (ball, self.distances[ball] + self.radii[ball])).min_by(|a, b| b.1.total_cmp(&a.1))
    }

    /// Whether every ball is at a finite distance from one that is kept.
    pub fn is_finite(&self) -> bool {
        self.distances.iter().all(|distance| distance.is_finite())
    }

    /// Keeps a ball's centre.
    pub fn keep(&mut self, ball: usize) {
        let Self { metric, centres, distances, is_kept, .. } = self;
        is_kept[ball] = true;
        let tasks = distances.par_iter_mut().enumerate().with_min_len(1 + TASK_VALUES / metric.dims().max(1));
        tasks.for_each(|(other, distance)| {
            *distance = distance.min(metric.squared_distance(centres.row(other), centres.row(ball)).sqrt());
        });
    }

    /// A bound on the distance from any member to the nearest of the centres kept and `others`, but for rounding.
    pub fn radius_with(&self, others: &Points) -> f64 {
        let reach = |(ball, centre): (usize, &[f64])| {
            let to_others = others.rows().map(|other| self.metric.squared_distance(centre, other).sqrt());
            to_others.fold(self.distances[ball], f64::min) + self.radii[ball]
        };
        self.centres.rows().enumerate().map(reach).fold(0.0, f64::max)
    }
}
