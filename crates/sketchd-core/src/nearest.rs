//! The nearest of a fixed set of exemplars, however far away it is.

use rayon::prelude::*;

use crate::{Leader, Metric, Points, Term};

pub struct Nearest {
    metric: Metric,
    /// The metric in which all groups are one.
    across_groups: Metric,
    leader: Leader,
}

impl Nearest {
    /// `None` if there are no exemplars.
    pub fn new(metric: &Metric, exemplars: &Points) -> Option<Self> {
        let across_groups =
            metric.map_terms(|_, term| if term == Term::Group { Term::Category { unit: f64::INFINITY } } else { term });
        // The kernels search within a radius. This one leaves only rows far outside the exemplars to the plain loop.
        let first = exemplars.rows().next()?;
        let extent = exemplars.rows().map(|other| across_groups.squared_distance(first, other)).fold(0.0, f64::max);
        let mut leader = Leader::new(metric.clone(), extent.sqrt(), exemplars.len()).crowded();
        leader.resume(exemplars);
        Some(Self { metric: metric.clone(), across_groups, leader: leader.prepared() })
    }

    pub fn metric(&self) -> &Metric {
        &self.metric
    }

    /// For each point, the position of its nearest exemplar, the earliest on a tie, and the distance to it.
    ///
    /// That exemplar is of the point's own group. If the group has none, it is the nearest of any group.
    pub fn find(&self, points: Points) -> Vec<(u32, f64)> {
        const ROWS_PER_TASK: usize = 1024;
        let points = points.within_reach();
        let hits = self.leader.locate_prepared(&points);
        let found = hits.par_iter().enumerate().with_min_len(ROWS_PER_TASK).map(|(row, hit)| {
            let (exemplar, squared) =
                if hit.is_miss() { self.plainly(points.row(row)) } else { (hit.ball, hit.squared) };
            (exemplar, squared.sqrt())
        });
        found.collect()
    }

    fn plainly(&self, point: &[f64]) -> (u32, f64) {
        let under = |metric: &Metric| {
            let all = (0..).zip(self.leader.exemplars().rows().map(|other| metric.squared_distance(point, other)));
            all.fold((0, f64::INFINITY), |best, next| if next.1 < best.1 { next } else { best })
        };
        Some(under(&self.metric))
            .filter(|(_, squared)| squared.is_finite())
            .unwrap_or_else(|| under(&self.across_groups))
    }
}
