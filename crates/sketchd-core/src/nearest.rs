//! The nearest of a fixed set of exemplars, however far away it is.

use crate::{Leader, Metric, Points};

pub struct Nearest {
    metric: Metric,
    exemplars: Points,
    leader: Leader,
}

impl Nearest {
    /// `None` if there are no exemplars.
    pub fn new(metric: Metric, exemplars: Points) -> Option<Self> {
        // The kernels search within a radius. This one leaves only rows far outside the exemplars to the plain loop.
        let first = exemplars.rows().next()?;
        let extent = exemplars.rows().map(|other| metric.squared_distance(first, other)).fold(0.0, f64::max).sqrt();
        let mut leader = Leader::new(metric.clone(), extent, exemplars.len()).without_grid();
        leader.resume(&exemplars);
        Some(Self { metric, exemplars, leader })
    }

    /// For each point, the position of its nearest exemplar, the earliest on a tie, and the distance to it.
    pub fn find(&mut self, points: &Points) -> impl Iterator<Item = (u32, f64)> {
        let hits = self.leader.locate(points);
        hits.into_iter().zip(points.rows()).map(|(hit, point)| {
            let all =
                (0..).zip(self.exemplars.rows()).map(|(at, other)| (at, self.metric.squared_distance(point, other)));
            let plainly = hit.is_miss().then(|| all.min_by(|a, b| a.1.total_cmp(&b.1))).flatten();
            let (exemplar, squared) = plainly.unwrap_or((hit.ball, hit.squared));
            (exemplar, squared.sqrt())
        })
    }
}
